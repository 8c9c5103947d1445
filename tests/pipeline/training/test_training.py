from datetime import UTC, datetime

import pytest
from tests.support.scanning import (
    FAULTS,
    TALLY,
    Tally,
    day,
    fleet,
    incidents,
    night,
    read_exports,
    run,
    simulation,
    succeeded,
)

from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.pipeline.training import pins
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.simulation import Fault, make_plant
from heliowatch.storage.records import scores
from heliowatch.util.errors import HeliowatchError


def states(workspace, name=TALLY):
    listed = pins.list_models(workspace, workspace.plants()[0])
    return {version.due_on: state for version, state in listed if version.name == name}


def level(workspace, number):
    """Tells which model scored the day."""
    with workspace.db.read() as connection:
        return scores.read(connection, "simulated", TALLY, day(number), day(number))["level"].iloc[
            0
        ]


def test_worse_model_is_judged_on_days_it_never_saw_and_not_promoted(tmp_path, monkeypatch):
    taught, asked, fit = [], [], Tally.fit

    def watched_fit(self, history, seed):
        taught.append(history)
        return fit(self, history, seed)

    def error(self, model, recent):
        asked.append(recent.readings.days)
        return model.settings["level"] != level(workspace, 2)

    monkeypatch.setattr(Tally, "fit", watched_fit)
    monkeypatch.setattr(Tally, "error", error)
    workspace = fleet(tmp_path, simulation(history=42, last=3))
    run(workspace, 2, 3)
    assert states(workspace) == {day(2): "in use", day(3): "not promoted"}
    assert level(workspace, 3) == level(workspace, 2)

    first, second = taught
    # The first model leaves the newest quarter of its 44 days to be judged.
    assert first.readings.days == [day(number) for number in range(-42, -9)]
    assert len(asked[0]) == 7 and min(asked[0]) >= day(3 - 21)
    assert sorted(second.readings.days + asked[0]) == [day(number) for number in range(-42, 3)]
    assert second.healthy.loc[day(2)].tolist() == [False, True, True]


def test_failed_training_leaves_the_old_model_and_is_tried_again(tmp_path, monkeypatch):
    workspace = fleet(tmp_path)
    run(workspace, 2, 2)
    with monkeypatch.context() as patch:
        patch.setattr(Tally, "fit", lambda *_: 1 / 0)
        (outcome,) = retrain(workspace, workspace.plants(), datetime.now(UTC))
    assert (outcome.state, states(workspace)) == ("failed", {day(2): "in use", day(3): "failed"})
    succeeded(retrain(workspace, workspace.plants(), datetime.now(UTC)))
    assert states(workspace) == {day(2): "superseded", day(3): "in use"}


def test_new_inverter_gets_its_models_without_help(tmp_path):
    run(fleet(tmp_path, simulation([], last=2, plant=make_plant(2))), 2, 2)
    installed = Fault("data_gap", "inv03", day(-12), days=15)
    workspace = fleet(tmp_path, simulation([installed], last=24))
    read_exports(workspace)
    night(workspace, 12)
    night(workspace, 24)
    listed = pins.list_models(workspace, workspace.plants()[0])
    assert ["inv03" in one.inverters for one, state in listed if state == "in use"] == [True, True]
    assert [one for one in incidents(workspace) if one.category == "equipment"] == []


def test_rollback_holds_through_training_and_pruning_until_unpinned(tmp_path):
    workspace = fleet(tmp_path, keep_models=1)
    (plant,) = workspace.plants()
    run(workspace, 2, 4)
    assert pins.roll_back(workspace, plant, TALLY) == (day(2), day(5))
    with pytest.raises(HeliowatchError, match="no earlier version"):
        pins.roll_back(workspace, plant, TALLY)
    night(workspace, 10)
    succeeded(upkeep(workspace, [plant]))
    assert states(workspace) == {day(2): "pinned", day(3): "pruned", day(10): "superseded"}
    assert level(workspace, 2) == level(workspace, 5) == level(workspace, 10) != level(workspace, 4)
    pins.unpin(workspace, plant, TALLY)
    night(workspace, 11)
    assert level(workspace, 11) not in (level(workspace, 2), level(workspace, 4))


def test_pruned_model_is_made_again_byte_for_byte(tmp_path):
    def files():
        return {
            path.name: path.read_bytes() for path in tmp_path.glob(f"lake/models/*/*/{day(3)}*")
        }

    workspace = fleet(tmp_path, keep_models=1)
    run(workspace, 0, 9)
    before = files()
    run(workspace)
    assert (len(before), files()) == (2, {})
    run(fleet(tmp_path, simulation([*FAULTS, Fault("trip", "inv03", day(8))])))
    assert files() == before
