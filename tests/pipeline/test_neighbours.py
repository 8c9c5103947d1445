"""A plant's result rests on its neighbours' samples, whenever and in whatever order they come."""

import pytest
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

from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.scan import Request, scan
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


@pytest.mark.servers
def test_a_replay_in_two_processes_gives_the_same(street, replayed, tmp_path):
    workspace = fleet(tmp_path, *street)
    succeeded(replay(workspace, workspace.plants(), day(0), day(LAST), workers=2))
    assert results(workspace) == replayed
