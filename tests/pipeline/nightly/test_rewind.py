"""Late and corrected exports, missed nights and changed settings."""

import pytest
from tests.support.scanning import (
    FAULTS,
    LAST,
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
    simulation,
)

from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.nightly import scanner
from heliowatch.pipeline.nightly.scan import Request, scan, score
from heliowatch.simulation import Fault
from heliowatch.storage.records import incidents as stored


@pytest.fixture
def diagnosed(monkeypatch):
    """The days that go to diagnosis from now on."""
    days, real = [], diagnose

    def watched(memory, readings, *rest):
        days.extend(readings.days)
        return real(memory, readings, *rest)

    monkeypatch.setattr(scanner, "diagnose", watched)
    return days


def test_corrected_export_withdraws_what_it_disproves_and_the_rest_keeps_its_id(tmp_path):
    workspace = fleet(tmp_path / "corrected")
    run(workspace)
    outage, loss = incidents(workspace)
    verdicts.record(workspace, loss.id, "comment", "ana", comment="fuse ordered")

    truth = simulation([Fault("string_loss", "inv02", day(8), days=30)])
    read_exports(fleet(tmp_path / "corrected", truth))
    night(workspace, LAST)
    assert [(one.id, one.started_on) for one in incidents(workspace)] == [(loss.id, day(8))]
    assert [note.comment for note in verdicts.history(workspace, loss.id)] == ["fuse ordered"]
    with workspace.db.read() as connection:
        assert stored.get(connection, outage.id).withdrawn

    fresh = fleet(tmp_path / "fresh", truth)
    run(fresh)
    assert {**results(workspace), "incidents": []} == {**results(fresh), "incidents": []}


def test_late_export_is_scanned_from_the_due_day_before_it(tmp_path, diagnosed):
    workspace = fleet(tmp_path, simulation([Fault("trip", "inv03", day(5))], last=6), per="day")
    late = tmp_path / f"exports/simulated/{day(5)}.parquet"
    content = late.read_bytes()
    late.unlink()
    run(workspace, 0, 6)
    assert "outage" not in [one.cause for one in incidents(workspace)]

    late.write_bytes(content)
    diagnosed.clear()
    read_exports(workspace)
    night(workspace, 6)
    assert diagnosed == [day(3), day(4), day(5), day(6)]
    assert [(one.cause, one.found_live) for one in incidents(workspace)] == [("outage", True)]


def test_export_written_again_unchanged_rescans_nothing_but_a_new_setting_does(tmp_path, diagnosed):
    run(fleet(tmp_path), 0, 2)
    diagnosed.clear()
    run(fleet(tmp_path), 0, 2)
    assert diagnosed == []
    workspace = fleet(tmp_path, sensitivity="low")
    night(workspace, 2)
    assert diagnosed == []
    run(workspace, 0, 2)
    assert diagnosed == [day(0), day(1), day(2)]


def test_nights_missed_beyond_the_limit_wait_for_a_backfill(tmp_path, diagnosed):
    workspace = fleet(tmp_path / "gap", catch_up_days=2)
    read_exports(workspace)
    night(workspace, 0)
    (outcome,) = night(workspace, LAST)
    assert diagnosed == [day(0), day(9), day(10), day(11)]
    assert "8 earlier days were not scanned" in outcome.message
    assert f"heliowatch_backfill DAG, or `heliowatch run`, from {day(1)}" in outcome.message
    (announced,) = incidents(workspace)

    assert run(workspace, 1, 8)[-1].message == ""
    assert [one.id == announced.id for one in incidents(workspace)] == [False, True]
    fresh = fleet(tmp_path / "fresh")
    run(fresh)
    assert {**results(workspace), "incidents": []} == {**results(fresh), "incidents": []}


def test_change_beyond_the_limit_waits_for_a_backfill(tmp_path):
    workspace = fleet(tmp_path, catch_up_days=2)
    run(workspace)
    read_exports(fleet(tmp_path, simulation(FAULTS[1:]), catch_up_days=2))
    assert "Exports changed for" in night(workspace, LAST)[0].message
    assert len(incidents(workspace)) == 2
    run(workspace, 2, 2)
    assert [one.cause for one in incidents(workspace)] == ["string_loss"]


def test_interrupted_rescan_shows_the_old_incidents_until_a_night_finishes_it(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    workspace = fleet(tmp_path, catch_up_days=2)
    run(workspace)
    before = incidents(workspace)
    read_exports(fleet(tmp_path, simulation(FAULTS[1:])))
    with pytest.raises(KeyboardInterrupt):
        scan(workspace, workspace.plants(), Request(day(LAST)), interrupt)
    assert incidents(workspace) == before
    assert night(workspace, LAST)[0].message == ""
    assert [one.id for one in incidents(workspace)] == [before[1].id]


def test_export_corrected_between_scoring_and_warning_is_the_one_judged(tmp_path):
    workspace, request = fleet(tmp_path), Request(day(2))
    read_exports(workspace)
    score(workspace, workspace.plants(), request, workspace.fleet.detectors)
    read_exports(fleet(tmp_path, simulation([Fault("outage", "inv03", day(2))])))
    scan(workspace, workspace.plants(), request)
    assert [one.device for one in incidents(workspace)] == ["inv03"]
    tallies = [row["value"] for row in results(workspace)["scores"] if row["name"] == "tally"]
    assert [tally > 0 for tally in tallies] == [True, True, False]


def test_old_exports_are_tried_after_a_scheduled_night_without_scanning_the_years_between(
    tmp_path, diagnosed
):
    """Unpausing the nightly DAG scans yesterday, long after a newcomer's exports end."""
    workspace = fleet(tmp_path)
    read_exports(workspace)
    night(workspace, 100)
    (silence,) = incidents(workspace)
    diagnosed.clear()
    (outcome,) = night(workspace, 2)
    assert diagnosed == [day(2), day(100)]
    assert "97 earlier days were not scanned" in outcome.message
    outage, still_silent = incidents(workspace)
    assert (outage.cause, outage.opened_on, outage.found_live) == ("outage", day(2), True)
    assert (still_silent.id, still_silent.closed_on) == (silence.id, None)

    diagnosed.clear()
    run(workspace)
    assert diagnosed == [*map(day, range(LAST + 1)), day(100)]
    assert [one.cause for one in incidents(workspace)] == ["outage", "string_loss", "data_gap"]


def test_days_between_a_backfill_and_later_nights_with_samples_are_scanned_too(tmp_path, diagnosed):
    workspace = fleet(tmp_path)
    read_exports(workspace)
    night(workspace, 6)
    diagnosed.clear()
    run(workspace, 1, 2)
    assert diagnosed == [day(number) for number in range(1, 7)]
