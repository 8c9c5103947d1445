from datetime import timedelta

import pytest

from heliowatch.fleet import Fleet
from heliowatch.pipeline import stage
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import outcomes
from heliowatch.storage.records.outcomes import Outcome


@pytest.fixture
def workspace(tmp_path):
    return Workspace(Fleet(storage=str(tmp_path), plants=[make_plant(1, id=id) for id in "abc"]))


def test_plant_that_breaks_a_batch_fails_alone(workspace):
    def work(held):
        return [Outcome(plant.id, "s", message=str(1 / (plant.id != "b"))) for plant, _ in held]

    done = stage.in_batches(workspace, workspace.plants(), "s", work, size=3)
    assert [one.state for one in done] == ["ok", "failed", "ok"]
    with workspace.db.read() as connection:
        assert outcomes.read(connection) == done


def test_an_error_whose_text_no_database_takes_costs_no_outcome(workspace):
    def work(plant, _):
        raise OSError("m\udce4rz\0.csv" if plant.id == "b" else "no room")

    stage.each_plant(workspace, workspace.plants(), "s", work)
    with workspace.db.read() as connection:
        stored = [one.message for one in outcomes.read(connection)]
    assert stored == ["no room", "m?rz.csv", "no room"]


def test_busy_plant_holds_up_no_other_and_is_given_up_in_the_end(workspace, monkeypatch):
    monkeypatch.setattr(stage, "PATIENCE", timedelta(seconds=0.1))
    with Lease.take(workspace.db, "plant:a"):
        done = stage.each_plant(workspace, workspace.plants(), "s", lambda p, _: Outcome(p.id, "s"))
    assert [one.state for one in done] == ["failed", "ok", "ok"]
    assert "another run" in done[0].message


def test_a_slow_batch_gives_back_the_plants_that_it_has_not_reached(workspace, monkeypatch):
    monkeypatch.setattr(stage, "_BATCH_SECONDS", 0)
    batches = []

    def work(held):
        batches.append("".join(plant.id for plant, _ in held))
        return stage.one_by_one("s", [(p, lambda p=p: Outcome(p.id, "s")) for p, _ in held])

    done = stage.in_batches(workspace, workspace.plants(), "s", work, size=3)
    assert batches == ["abc", "b", "c"]
    assert [(one.plant, one.state) for one in done] == [(name, "ok") for name in "abc"]
