"""However the days are scanned, the answer is the same."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from tests.support.scanning import (
    FAULTS,
    LAST,
    TALLY,
    Tally,
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
    simulation,
    succeeded,
)

from heliowatch.detectors.contract import Scores
from heliowatch.fleet.settings import DEFAULT_DETECTORS
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.simulation import Fault, make_plant
from heliowatch.storage.records import outcomes


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    workspace = fleet(tmp_path_factory.mktemp("replayed"))
    run(workspace)
    return workspace


def test_replay_finds_the_faults_and_judges_every_inverter_day(replayed):
    found = [(one.device, one.cause, one.opened_on, one.closed_on) for one in incidents(replayed)]
    assert found == [("inv01", "outage", day(2), day(4)), ("inv02", "string_loss", day(6), None)]
    assert not any(one.found_live for one in incidents(replayed))
    assert len(results(replayed)["days"]) == 3 * (LAST + 1)


def test_nights_with_weekly_training_and_missed_nights_agree_with_the_replay(replayed, tmp_path):
    workspace = fleet(tmp_path)
    read_exports(workspace)
    for number in [0, 1, 2, 3, 4, 8, 8, LAST]:
        if number in (0, 3, 4):
            succeeded(retrain(workspace, workspace.plants(), datetime.now(UTC), day(number)))
        night(workspace, number)
    assert results(workspace) == results(replayed)
    assert all(one.found_live for one in incidents(workspace))


def test_shuffled_days_at_once_agree_with_the_replay(replayed, tmp_path):
    workspace = fleet(tmp_path)
    read_exports(workspace)
    night(workspace, 7, live=False)
    assert [one.opened_on for one in incidents(workspace)] == [day(7)]
    with ThreadPoolExecutor(3) as pool:
        numbers = random.Random(1).sample(range(LAST + 1), LAST + 1)
        list(pool.map(lambda number: night(workspace, number, live=False), numbers))
    assert results(workspace) == results(replayed)


def test_default_detectors_say_the_same_each_night_as_with_all_later_data_at_hand(tmp_path):
    """The nights never see a later day, so the replay cannot have looked ahead."""
    later = Fault("sensor_fault", "", day(5), days=3)
    whole = fleet(
        tmp_path / "whole",
        simulation([*FAULTS, later], history=25, last=7),
        detectors=DEFAULT_DETECTORS,
    )
    run(whole, 1, 7)
    for number in range(1, 5):
        so_far = simulation(history=25, last=number)
        nightly = fleet(tmp_path / "nightly", so_far, detectors=DEFAULT_DETECTORS)
        read_exports(nightly)
        night(nightly, number)
    found, expected = results(nightly), results(whole, last=day(4))
    assert {row["detector"] for row in found["scores"]} == set(DEFAULT_DETECTORS)
    assert found["days"] == expected["days"]
    assert found["scores"] == expected["scores"]
    assert [row["id"] for row in found["incidents"]] == [expected["incidents"][0]["id"]]


def test_day_without_an_export_is_not_assessed_rather_than_healthy(tmp_path):
    workspace = fleet(tmp_path, simulation([], last=0))
    outcome = run(workspace, 0, 1)[-1]
    assert outcome.state == "warning"
    assert outcome.message == "No samples for 2024-05-03; the latest are of 2024-05-02."
    statuses = [row["status"] for row in results(workspace)["days"]]
    assert statuses == ["healthy"] * 3 + ["not_assessed"] * 3


def test_plants_without_data_or_history_get_a_status_and_the_others_finish(tmp_path):
    names = {"missing": 12, "empty": 12, "new": 0, "sound": 12}
    plants = [simulation(history=n, last=2, plant=make_plant(3, id=id)) for id, n in names.items()]
    workspace = fleet(tmp_path, *plants)
    for path in tmp_path.glob("exports/missing/*"):
        path.unlink()
    for path in tmp_path.glob("exports/empty/*"):
        path.write_bytes(b"")
    scans = {one.plant: one.message for one in run(workspace, 0, 2) if one.stage == "scan"}
    assert [name for name in names if "No samples" in scans[name]] == ["missing", "empty"]
    assert [one.plant for one in incidents(workspace)] == ["new", "sound"]


@pytest.mark.parametrize("step", ["fit", "score"])
def test_failing_detector_does_not_cost_the_plant_its_warnings(tmp_path, monkeypatch, step):
    monkeypatch.setattr(Tally, step, lambda *_: 1 / 0)
    workspace = fleet(tmp_path)
    outcome = run(workspace, 0, 2)[-1]
    assert outcome.state == "warning"
    assert TALLY in outcome.message and "ZeroDivisionError" in outcome.message
    assert [one.cause for one in incidents(workspace)] == ["outage"]


def test_a_detector_may_give_its_days_as_timestamps(tmp_path, monkeypatch):
    def score(self, model, readings, past):
        power = readings.frame("power_ac").groupby(readings.day).sum().stack()
        return Scores(power.rename_axis(["day", "device"]).to_frame("flag").clip(upper=1))

    monkeypatch.setattr(Tally, "score", score)
    workspace = fleet(tmp_path, simulation([], last=1), decision=TALLY)
    run(workspace, 0, 1)
    assert {row["status"] for row in results(workspace)["days"]} == {"incident"}


def test_failed_ingest_is_not_taken_for_a_silent_logger(tmp_path):
    workspace = fleet(tmp_path, simulation([], last=0))
    run(workspace, 0, 0)
    with workspace.db.write() as connection:
        outcomes.record(connection, [outcomes.Outcome("simulated", "ingest", "failed", "no room")])
    assert "no room" in night(workspace, 3)[0].message
    assert incidents(workspace) == []


def test_lake_that_lacks_what_the_database_lists_fails_the_plant(tmp_path):
    workspace = fleet(tmp_path)
    read_exports(workspace)
    next(tmp_path.glob(f"lake/samples/*/*/{day(0)}.parquet")).unlink()
    (outcome,) = scan(workspace, workspace.plants(), Request(day(0)))
    assert (outcome.state, "not in the lake" in outcome.message) == ("failed", True)
