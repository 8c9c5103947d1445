"""Real and reconstructed exports, against what their `expected.csv` lists."""

import pandas as pd
import pytest

from heliowatch.ingest import read_export


@pytest.mark.parametrize("folder", ["cases/files", "data/exports"])
def test_each_file_is_read_right_with_no_mapping(shared, folder):
    for row in pd.read_csv(shared / folder / "expected.csv").itertuples():
        data = (shared / folder / row.file).read_bytes()
        samples = read_export(data, row.file, as_written=True).samples
        days = [str(samples.timestamp.min().date()), str(samples.timestamp.max().date())]
        samples = samples.dropna(subset="power_ac")
        hours = samples.groupby("device").timestamp.diff().median() / pd.Timedelta(hours=1)
        assert [samples.device.nunique(), *days] == [row.inverters, row.first_day, row.last_day]
        found = [samples.power_ac.max(), samples.power_ac.clip(0).sum() * hours]
        assert found == pytest.approx([row.peak_kw, row.energy_kwh], rel=0.001, abs=0.005), row.file
