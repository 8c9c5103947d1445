"""An inverter that leaves fleet.yaml keeps its state for its return."""

import shutil

import pytest
from tests.support.renaming import edit, ordered, rename, reopen
from tests.support.scanning import (
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
    simulation,
)

from heliowatch.pipeline import verdicts
from heliowatch.pipeline.training import pins
from heliowatch.simulation import Fault

BEFORE, END = 8, 19
"""inv02 has been low since day 6. Models fall due on days 10 and 17."""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    workspace = fleet(folder, simulation(last=END), catch_up_days=2)
    run(workspace, last=BEFORE)
    workspace.close()
    return folder


@pytest.fixture(scope="module")
def undisturbed(original, tmp_path_factory):
    workspace = reopen(shutil.copytree(original, tmp_path_factory.mktemp("control") / "fleet"))
    run(workspace, BEFORE + 1, END)
    return results(workspace)


@pytest.fixture
def home(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fleet")


def loss(workspace):
    [found] = [one for one in incidents(workspace) if one.device == "inv02"]
    return found.model_copy(update={"scanned_to": None})  # That day is the plant's.


@pytest.mark.parametrize("away_until", [9, 18], ids=["one night", "two trainings"])
def test_a_mistyped_id_leaves_no_trace_once_it_is_corrected(home, undisturbed, away_until):
    before = loss(reopen(home))
    rename(home, previous=False, inv02="inv2x")
    for number in range(BEFORE + 1, END + 1):
        if number == away_until + 1:
            assert loss(reopen(home)) == before
            rename(home, previous=False, inv2x="inv02")
        workspace = reopen(home)
        read_exports(workspace)
        night(workspace, number)
    assert loss(workspace).closed_on is None
    assert ordered(results(workspace)) == ordered(undisturbed)


def test_a_rescan_without_the_inverter_leaves_its_incident_alone(home, undisturbed):
    before = loss(reopen(home))
    rename(home, previous=False, inv02="inv2x")
    run(reopen(home), 0, BEFORE + 1)
    assert loss(reopen(home)) == before
    rename(home, previous=False, inv2x="inv02")
    workspace = reopen(home)
    run(workspace, BEFORE + 2, END)
    assert ordered(results(workspace)) == ordered(undisturbed)


def test_its_open_incident_and_its_review_do_not_stop_the_others_from_learning(home):
    workspace = reopen(home)
    verdicts.record(workspace, loss(workspace).id, "confirm", "ann")
    edit(home, lambda plant: plant["inverters"].pop(1))
    workspace = reopen(home)
    run(workspace, BEFORE + 1, 10)
    versions = [one for one, _ in pins.list_models(workspace, workspace.plants()[0])]
    assert {one.trained_to for one in versions if one.due_on == day(10)} == {day(9)}


@pytest.mark.parametrize("previous", [False, True], ids=["mistyped", "renamed"])
def test_an_inverter_without_data_since_before_the_first_scan_keeps_its_incident(
    tmp_path, previous
):
    workspace = fleet(tmp_path, simulation([Fault("data_gap", "inv02", day(-2), days=30)]))
    run(workspace, last=1)
    before = loss(workspace)
    rename(tmp_path, previous=previous, inv02="east")
    workspace = reopen(tmp_path)
    run(workspace, last=2)
    found = [(one.id, one.device, one.closed_on) for one in incidents(workspace)]
    assert found == [(before.id, "east" if previous else "inv02", None)]


def test_listing_it_as_removed_resolves_its_incident(home):
    rename(home, previous=False, inv02="gone")
    night(reopen(home), BEFORE + 1)
    edit(home, lambda plant: plant["inverters"][1].update(id="inv02", removed=day(BEFORE + 1)))
    workspace = reopen(home)
    night(workspace, BEFORE + 2)
    assert loss(workspace).closed_on == day(BEFORE)
