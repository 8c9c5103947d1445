"""The same samples give the same incidents, wherever they come from."""

import pandas as pd
import pytest
from tests.support.sources import outage
from tests.support.sources.kinds import each_kind, local

from heliowatch import api

pytestmark = pytest.mark.servers


def scanned(config):
    assert "failed" not in set(api.run(outage.FIRST, outage.LAST, config=config).state)
    return api.incidents(config=config), api.days("field", config=config)


@pytest.fixture(scope="module")
def from_a_folder(tmp_path_factory):
    with local(folder := tmp_path_factory.mktemp("folder")) as kind:
        kind.hold(outage.samples())
        incidents, days = scanned(outage.write_fleet(folder / "fleet.yaml", field=kind.source))
    assert incidents[["device", "cause"]].to_numpy().tolist() == [["inv02", "outage"]]
    return incidents, days


@pytest.mark.parametrize("kind", each_kind("folder"), indirect=True)
def test_incidents_and_daily_figures_are_those_of_a_folder(kind, station, from_a_folder):
    kind.hold(outage.samples())
    found = scanned(outage.write_fleet(station.config, field=kind.source))
    for table, expected in zip(found, from_a_folder, strict=True):
        pd.testing.assert_frame_equal(table, expected)
