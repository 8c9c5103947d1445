"""Plants and inverters change their ids, and all that is stored carries on."""

import shutil

import numpy as np
import pytest
from tests.support.renaming import edit, ordered, rename, reopen, translated
from tests.support.roofs import roofs
from tests.support.scanning import (
    LAST,
    TALLY,
    day,
    fleet,
    incidents,
    night,
    read_exports,
    results,
    run,
)

from heliowatch.expectation.reference import neighbours
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries.day import load_day
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.stage import take_plant
from heliowatch.pipeline.training import pins
from heliowatch.simulation import Fault
from heliowatch.storage.folder import Folder
from heliowatch.util.slug import slug

BEFORE = 8
"""The last day under the old ids. inv02's string loss is then open."""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    workspace = fleet(folder)
    run(workspace, last=BEFORE)
    workspace.close()
    return folder


@pytest.fixture(scope="module")
def unrenamed(original, tmp_path_factory):
    """The results of the same nights without any renaming."""
    workspace = reopen(shutil.copytree(original, tmp_path_factory.mktemp("control") / "fleet"))
    night(workspace, LAST)
    return results(workspace)


@pytest.fixture
def home(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fleet")


@pytest.fixture
def old(home):
    return reopen(home).plants()[0].id


def files_of(home, plant):
    paths = (path for path in (home / "lake").rglob("*") if slug(plant) in str(path))
    return {str(p).replace(slug(plant), ""): p.is_file() and p.read_bytes() for p in paths}


def test_everything_shows_under_the_new_ids_before_any_scan(home, old):
    workspace = reopen(home)
    [plant], loss = workspace.plants(), incidents(workspace)[-1]
    verdicts.record(workspace, loss.id, "confirm", "ann")
    pins.pin(workspace, plant, TALLY, day(0))
    before, stored, chart = (
        results(workspace),
        files_of(home, old),
        load_day(workspace, plant, day(7)),
    )
    rename(home, "north", inv02="east")
    workspace = reopen(home)
    [plant] = workspace.plants()
    assert ordered(results(workspace)) == ordered(
        translated(before, **{old: "north"}, inv02="east")
    )
    assert [one.who for one in verdicts.history(workspace, loss.id)] == ["ann"]
    [pinned] = [one for one, state in pins.list_models(workspace, plant) if state == "pinned"]
    assert pinned.inverters == ["inv01", "east", "inv03"] and workspace.registry.load(pinned.file)
    assert (files_of(home, "north"), files_of(home, old)) == (stored, {})
    for signal in "power_ac", "expected_power":
        now = load_day(workspace, plant, day(7)).readings.values(signal)
        np.testing.assert_array_equal(now, chart.readings.values(signal))
    lost = Period(workspace, plant, day(0), day(BEFORE)).losses()
    assert lost["string_loss"].kwh == pytest.approx(loss.lost_kwh)


@pytest.mark.parametrize("read_again", [False, True], ids=["stored samples", "old exports"])
def test_the_next_nights_go_as_without_the_renaming(home, old, unrenamed, read_again):
    rename(home, "north", inv02="east")
    workspace = reopen(home)
    if read_again:
        read_exports(workspace)
    night(workspace, LAST)
    expected = translated(unrenamed, **{old: "north"}, inv02="east")
    assert ordered(results(workspace)) == ordered(expected)


def test_a_second_renaming_needs_only_the_last_ids_and_can_be_taken_back(home, old, unrenamed):
    for plant, inverters in ("north", {"inv02": "east"}), ("south", {"east": "west"}):
        rename(home, plant, **inverters)
        workspace = reopen(home)
    night(workspace, LAST - 1)
    rename(home, old, west="inv02")
    workspace = reopen(home)
    night(workspace, LAST)
    assert ordered(results(workspace)) == ordered(unrenamed)


def test_previous_ids_that_are_added_a_night_late_still_carry_the_history_on(home, unrenamed):
    rename(home, previous=False, inv02="east")
    night(reopen(home), BEFORE + 1)
    edit(home, lambda plant: plant["inverters"][1].update(previous_ids=["inv02"]))
    workspace = reopen(home)
    night(workspace, LAST)
    assert ordered(results(workspace)) == ordered(translated(unrenamed, inv02="east"))


@pytest.mark.parametrize(("method", "calls"), [("put", 3), ("remove", 0), ("remove", 4)])
def test_an_interrupted_renaming_is_finished(home, old, monkeypatch, method, calls):
    before, stored = results(reopen(home)), files_of(home, old)
    rename(home, "north", inv02="east")
    real, allowed = getattr(Folder, method), iter(range(calls))

    def dying(*arguments, **keywords):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return real(*arguments, **keywords)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, method, dying)
        reopen(home)
    after = results(reopen(home))
    assert ordered(after) == ordered(translated(before, **{old: "north"}, inv02="east"))
    assert (files_of(home, "north"), files_of(home, old)) == (stored, {})


def test_files_restored_from_before_the_renaming_are_moved_again(home, old, original):
    stored = files_of(home, old)
    rename(home, "north")
    reopen(home)
    for area in (path for path in (home / "lake").iterdir() if path.is_dir()):
        shutil.rmtree(area)
        shutil.copytree(original / "lake" / area.name, area)
    reopen(home)
    assert (files_of(home, "north"), files_of(home, old)) == (stored, {})


def test_a_plant_that_is_being_scanned_is_renamed_by_its_next_ingestion(home):
    running = reopen(home)
    ids = [one.id for one in incidents(running)]
    rename(home, "north")
    with take_plant(running, running.plants()[0]):
        workspace = reopen(home)
        [refused] = ingest(workspace, workspace.plants())
    assert refused.state == "failed" and "a run is working on" in refused.message
    read_exports(workspace)
    assert [one.id for one in incidents(workspace)] == ids
    [stale] = ingest(running, running.plants())
    assert stale.state == "failed" and "was renamed to 'north'" in stale.message


def test_data_under_both_ids_fails_the_plant_and_changes_nothing(home, old):
    rename(home, "north", previous=False)
    read_exports(reopen(home))
    stored = files_of(home, old), files_of(home, "north")
    edit(home, lambda plant: plant.update(previous_ids=[old]))
    workspace = reopen(home)
    outcome = replay(workspace, workspace.plants(), day(LAST), day(LAST))[0]
    assert outcome.state == "failed" and f"under both {old!r}" in outcome.message
    assert (files_of(home, old), files_of(home, "north")) == stored


def test_two_inverters_that_both_produced_are_not_joined(home):
    before = results(reopen(home))

    def join(plant):
        del plant["inverters"][2]
        plant["inverters"][1]["previous_ids"] = ["inv03"]

    edit(home, join)
    workspace = reopen(home)
    outcome = replay(workspace, workspace.plants(), day(LAST), day(LAST))[0]
    assert outcome.state == "failed" and "so they are two inverters" in outcome.message
    assert results(workspace) == before


def test_a_model_goes_on_using_a_neighbour_that_was_renamed(tmp_path):
    faults = {0: [Fault("string_loss", "inv01", day(1), days=9, size=0.5)]}
    home = tmp_path / "street"
    workspace = fleet(home, *roofs(day(-20), 23, faults, count=3))
    run(workspace, last=0)
    expected = results(workspace)
    for number in 1, 2:
        rename(home, f"house{number}", number, inv01="main")
    workspace = reopen(home)
    model = Period(workspace, workspace.plant("roof0"), day(0), day(0)).model("expectation")[0]
    assert sorted(neighbours.names(model)) == ["house1", "house2"]
    run(workspace, last=2)
    assert [(one.plant, one.cause) for one in incidents(workspace)] == [
        ("roof0", "underperformance")
    ]
    assert results(workspace)["days"][0] == expected["days"][0]
