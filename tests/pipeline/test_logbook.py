from datetime import date

import pytest

from heliowatch.pipeline import logbook
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet
from heliowatch.storage.records import findings, incidents

FIRST, STOP, LAST = date(2024, 5, 1), date(2024, 5, 8), date(2024, 5, 9)


@pytest.fixture
def workspace(tmp_path):
    faults = [Fault("outage", name, STOP) for name in ("inv01", "inv02")]
    simulation = simulate(make_plant(5), FIRST, 9, faults=faults, weather="clear")
    opened = Workspace.open(write_fleet(tmp_path, [simulation], logbook=True, detectors=[]))
    yield opened
    opened.close()


@pytest.fixture
def book(tmp_path):
    return tmp_path / "logbooks" / "simulated.csv"


def read(workspace):
    entries = logbook.entries(workspace, workspace.plant("simulated"))
    with workspace.db.read() as connection:
        return entries, [finding.message for finding in findings.read(connection, "simulated")]


def test_planned_work_is_silent_and_the_same_stop_elsewhere_is_not(workspace, book):
    book.write_text("date,inverter,work\n2024-05-08,inv01,Scheduled service\n")
    replay(workspace, workspace.plants(), STOP, LAST)
    with workspace.db.read() as connection:
        assert [(one.device, one.cause) for one in incidents.read(connection)] == [
            ("inv02", "outage")
        ]


def test_a_missing_logbook_is_reported_and_stops_nothing(workspace, book):
    book.unlink()
    outcomes = replay(workspace, workspace.plants(), STOP, LAST)
    assert "failed" not in {outcome.state for outcome in outcomes}
    entries, problems = read(workspace)
    assert entries == []
    assert "logbooks/simulated.csv: there is no such file" in problems[0]


def test_the_last_readable_version_stands_in_until_it_is_mended(workspace, book):
    good, (before, _) = book.read_bytes(), read(workspace)
    book.write_bytes(b"PK\x03\x04 half a workbook")
    entries, problems = read(workspace)
    assert entries == before != []
    assert "last readable version" in problems[0]
    book.write_bytes(good)
    assert read(workspace) == (before, [])


def test_the_teams_taxonomy_lies_beside_the_fleet(workspace, book, tmp_path):
    book.write_text("date,inverter,code\n2024-05-08,inv01,E031\n")
    assert "knows no word of 'E031'" in read(workspace)[1][0]
    (tmp_path / "taxonomy.yaml").write_text("- {words: [e031], cause: outage, severity: 4}")
    (entry,), problems = read(workspace)
    assert (entry.cause, entry.severity, entry.code, problems) == ("outage", 4, "E031", [])
