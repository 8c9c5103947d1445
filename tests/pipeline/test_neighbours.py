"""A plant's result rests on its neighbours' samples, whenever and in whatever order they come."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from tests.support.roofs import roofs
from tests.support.scanning import (
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
    succeeded,
)

from heliowatch.pipeline.neighbours import Neighbourhood
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, write_exports

LAST = 4


@pytest.fixture(scope="module")
def street():
    faults = {0: [Fault("string_loss", "inv01", day(1), days=9, size=0.5)]}
    return roofs(day(-20), 21 + LAST, faults, count=3)


@pytest.fixture(scope="module")
def replayed(street, tmp_path_factory):
    workspace = fleet(tmp_path_factory.mktemp("replayed"), *street)
    run(workspace, last=LAST)
    assert [(one.plant, one.cause) for one in incidents(workspace)] == [
        ("roof0", "underperformance")
    ]
    return results(workspace)


def test_nights_with_a_late_neighbour_end_as_the_replay(street, replayed, tmp_path):
    workspace = fleet(tmp_path, *street, per="day")
    for number in 2, 3:
        (tmp_path / "exports" / "roof1" / f"{day(number)}.parquet").unlink()
    read_exports(workspace)
    for number in range(LAST):
        night(workspace, number)
    write_exports(tmp_path, street[1], per="day")
    read_exports(workspace)
    night(workspace, LAST)
    found = results(workspace)
    assert (found["days"], found["scores"]) == (replayed["days"], replayed["scores"])


def test_the_order_of_the_scans_does_not_matter_and_nothing_is_scanned_twice(
    street, replayed, tmp_path
):
    workspace = fleet(tmp_path, *reversed(street))
    read_exports(workspace)
    for plant in workspace.plants():
        succeeded(scan(workspace, [plant], Request(day(LAST), day(0))))
    for name, rows in results(workspace).items():
        assert sorted(rows, key=lambda row: row["plant"]) == replayed[name]
    again = []
    scan(workspace, workspace.plants(), Request(day(LAST), day(0)), again.append)
    assert again == []


def test_a_neighbours_damaged_file_stops_only_that_neighbour(street, tmp_path):
    workspace = fleet(tmp_path, *street)
    read_exports(workspace)
    next((tmp_path / "lake" / "samples").glob(f"roof1*/*/{day(0)}.parquet")).write_bytes(b"torn")
    outcomes = scan(workspace, workspace.plants(), Request(day(0)))
    assert [one.plant for one in outcomes if one.state == "failed"] == ["roof1"]


def seen_of_roof1(workspace, numbers, by="roof0"):
    plant = workspace.plant(by)
    readings = Samples(workspace, plant).readings([day(number) for number in numbers])
    return Neighbourhood(workspace, plant).added_to(readings).values("neighbour=roof1")[:, 0]


def test_a_neighbours_day_is_read_once_and_again_when_it_changes(street, tmp_path):
    workspace = fleet(tmp_path, *street)
    read_exports(workspace)
    # The W/m² that 6 kW of modules need for that power at the typical yield of 87%.
    implied = street[1].between(day(0), day(0))["power_ac"].to_numpy() / 6 / 0.87 * 1000
    np.testing.assert_allclose(seen_of_roof1(workspace, [0]), implied, rtol=1e-5)
    next((tmp_path / "lake" / "samples").glob(f"roof1*/*/{day(0)}.parquet")).unlink()
    np.testing.assert_allclose(seen_of_roof1(workspace, [0], by="roof2"), implied, rtol=1e-5)

    stopped = {1: [Fault("outage", "inv01", day(0))]}
    write_exports(tmp_path, roofs(day(-20), 21 + LAST, stopped, count=2)[1])
    read_exports(workspace)
    assert np.nanmax(seen_of_roof1(workspace, [0])) <= 0


def test_a_neighbours_damaged_day_costs_no_other_day(street, tmp_path):
    workspace = fleet(tmp_path, *street)
    read_exports(workspace)
    next((tmp_path / "lake" / "samples").glob(f"roof1*/*/{day(0)}.parquet")).write_bytes(b"torn")
    known = ~np.isnan(seen_of_roof1(workspace, [-1, 0, 1]))
    assert known.reshape(3, 96).sum(axis=1).tolist() == [96, 0, 96]


def test_a_neighbour_in_another_zone_shows_no_day_that_was_not_asked_for(street, tmp_path):
    config = fleet(tmp_path, *street).fleet.locate("fleet.yaml")
    settings = yaml.safe_load(Path(config).read_text())
    settings["plants"][1]["timezone"] = "UTC"
    Path(config).write_text(yaml.safe_dump(settings))
    workspace = Workspace.open(config)
    read_exports(workspace)
    both, alone = seen_of_roof1(workspace, [-1, 0])[96:], seen_of_roof1(workspace, [0])
    # Madrid's summer day begins two hours before that of UTC.
    assert np.isnan(alone).tolist() == [True] * 8 + [False] * 88
    np.testing.assert_array_equal(alone[8:], both[8:])
    assert not np.isnan(both).any()


@pytest.mark.servers
def test_a_replay_in_two_processes_gives_the_same(street, replayed, tmp_path):
    workspace = fleet(tmp_path, *street)
    succeeded(replay(workspace, workspace.plants(), day(0), day(LAST), workers=2))
    assert results(workspace) == replayed
