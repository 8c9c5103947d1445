"""The measured Madrid plant with the trial's faults written in, and the truth about them."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import yaml

from heliowatch.domain.learning import History
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings

SHARED = Path(os.environ.get("HELIOWATCH_SHARED", Path(__file__).resolve().parents[3] / "shared"))
DECOYS = ("data_gap", "frozen", "sensor_high", "curtailment")


@dataclass(frozen=True)
class Trial:
    readings: Readings
    first_test_day: date
    faults: pd.DataFrame
    """`device`, `kind`, and the `first` and `last` day of each fault written in."""
    faulty: pd.DataFrame
    """Days by inverters: a fault was written in."""
    healthy: pd.DataFrame
    """Days by inverters: nothing was written in, and the measured data looks sound."""

    def history(self, before: date) -> History:
        """The year before a day."""
        year = self.readings.between(before - timedelta(days=365), before - timedelta(days=1))
        return History(year, self.healthy.loc[year.days])

    def test_period(self) -> Readings:
        return self.readings.between(self.first_test_day, self.readings.days[-1])


def make(folder: Path, *options: str) -> Trial:
    script = SHARED / "trial" / "trial.py"
    if not script.is_file():
        sys.exit(f"{script} is missing; set HELIOWATCH_SHARED to the folder of measured data")
    command = [sys.executable, str(script), "make", str(folder), *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return load(folder)


def load(folder: Path) -> Trial:
    plant = Plant.model_validate(yaml.safe_load((folder / "fleet.yaml").read_text())["plants"][0])
    samples = pd.concat(pd.read_parquet(file) for file in sorted(folder.glob("exports/*/*")))
    days = list(
        pd.date_range(samples["timestamp"].min().date(), samples["timestamp"].max().date()).date
    )

    doubtful = pd.read_csv(folder / "truth" / "doubtful.csv", index_col="day", parse_dates=True)
    healthy = ~doubtful.set_axis(doubtful.index.date).reindex(days, fill_value=True)
    healthy = healthy[plant.inverter_ids]
    faulty = healthy & False
    events = pd.read_csv(folder / "truth" / "events.csv", keep_default_na=False)
    events[["first", "last"]] = events[["first", "last"]].map(date.fromisoformat)
    for event in events.itertuples():
        where = slice(event.first, event.last), event.device or slice(None)
        healthy.loc[where] = False
        if event.kind not in DECOYS:
            faulty.loc[where] = True
    first = json.loads((folder / "truth" / "period.json").read_text())["from"]
    faults = events[~events["kind"].isin(DECOYS)]
    return Trial(
        to_readings(plant, samples, days), date.fromisoformat(first), faults, faulty, healthy
    )
