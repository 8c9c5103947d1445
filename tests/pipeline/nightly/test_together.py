"""What the plants of a shard share in a night, and what they must not."""

import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import event
from tests.support.roofs import roofs
from tests.support.scanning import day, fleet, night, read_exports, results, run, succeeded

from heliowatch import expectation
from heliowatch.domain.learning import Model
from heliowatch.pipeline.nightly import commit
from heliowatch.pipeline.nightly.ingest import exports, ingest
from heliowatch.pipeline.nightly.scan import Request, expect, scan, score
from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.handover import Handover
from heliowatch.storage.records import manifest, progress

NIGHT = Request(day(1), live=True)


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """Four roofs that have been scanned up to day 0, and have the samples of day 1."""
    folder = tmp_path_factory.mktemp("scanned")
    workspace = fleet(folder, *roofs(day(-20), 22, count=4))
    run(workspace, 0, 0)
    workspace.close()
    return folder


@pytest.fixture(scope="module")
def replayed(scanned, tmp_path_factory):
    workspace = copy_of(scanned, tmp_path_factory.mktemp("replayed"))
    run(workspace, 1, 1)
    return results(workspace)


@pytest.fixture
def workspace(scanned, tmp_path):
    return copy_of(scanned, tmp_path)


def copy_of(scanned, folder):
    return Workspace.open(shutil.copytree(scanned, folder, dirs_exist_ok=True) / "fleet.yaml")


@pytest.fixture
def worked_out(monkeypatch):
    plants, real = [], expectation.expect

    def counted(model, readings):
        plants.append(readings.plant.id)
        return real(model, readings)

    monkeypatch.setattr(expectation, "expect", counted)
    return plants


@contextmanager
def statements(workspace):
    seen = []

    def note(*arguments):
        seen.append(arguments[2])

    event.listen(workspace.db.engine, "before_cursor_execute", note)
    yield seen
    event.remove(workspace.db.engine, "before_cursor_execute", note)


def test_a_night_works_out_each_plant_once_and_gives_what_a_replay_does(
    workspace, replayed, worked_out
):
    worked_out.clear()
    night(workspace, 1)
    assert sorted(worked_out) == workspace.fleet.plant_ids
    assert results(workspace) == replayed
    assert workspace.folder.names("handover") == []


def test_readings_come_back_as_they_were_handed_on(workspace):
    plant = workspace.plants()[0]
    measured = Samples(workspace, plant).readings([day(0), day(1)])
    readings = expectation.expect(Model(), measured)
    Handover(workspace.folder, [plant]).put("key", readings)
    handover = Handover(workspace.folder, [plant])
    assert handover.get("another key", plant) is None
    back = handover.get("key", plant)
    pd.testing.assert_frame_equal(back.sun, readings.sun, check_column_type=False, check_freq=False)
    assert (back.days, back.devices) == (readings.days, list(readings.devices))
    for theirs, ours in (back.signals, readings.signals), (back.daily, readings.daily):
        assert list(theirs) == list(ours)
        for name, values in ours.items():
            np.testing.assert_array_equal(theirs[name], values, strict=True)


def test_a_damaged_handover_only_costs_time(workspace, replayed, tmp_path):
    succeeded(expect(workspace, workspace.plants(), NIGHT))
    (file,) = (tmp_path / "lake/handover").iterdir()
    file.write_bytes(file.read_bytes()[:-99])
    succeeded(scan(workspace, workspace.plants(), NIGHT))
    assert results(workspace) == replayed


def test_a_handover_is_not_used_once_a_neighbours_samples_have_changed(workspace, worked_out):
    succeeded(expect(workspace, workspace.plants(), NIGHT))
    with workspace.db.write() as connection:
        entry = manifest.entries(connection, "roof1")[day(1)]
        gone = manifest.Validated(entry.ingested, "", 0, 0)
        manifest.mark_validated(connection, {("roof1", day(1)): gone})
    worked_out.clear()
    succeeded(scan(workspace, workspace.plants(), NIGHT))
    assert "roof0" in worked_out


def test_upkeep_removes_what_an_unfinished_night_left_and_nothing_else(workspace):
    succeeded(expect(workspace, workspace.plants(), NIGHT))
    workspace.folder.put({"handover/ours.parquet": b""})
    succeeded(upkeep(workspace, workspace.plants()))
    assert workspace.folder.names("handover") == ["ours.parquet"]


def test_further_plants_add_no_query_to_the_scoring(scanned, tmp_path):
    counts = []
    for size in 1, 4:
        workspace = copy_of(scanned, tmp_path / str(size))
        plants = workspace.plants()[:size]
        with statements(workspace) as seen:
            succeeded(expect(workspace, plants, NIGHT))
            succeeded(score(workspace, plants, NIGHT, workspace.fleet.detectors))
        counts.append(len(seen))
    assert counts[0] == counts[1]


def test_a_plant_that_breaks_the_shared_commit_fails_alone(workspace, replayed, monkeypatch):
    publish = commit._publish

    def refuse(connection, period):
        if period.before.plant == "roof2":
            raise OSError("refused")
        publish(connection, period)

    with monkeypatch.context() as patch:
        patch.setattr(commit, "_publish", refuse)
        done = scan(workspace, workspace.plants(), NIGHT)
    assert [one.plant for one in done if one.state == "failed"] == ["roof2"]
    with workspace.db.read() as connection:
        days = [progress.read(connection, one.plant).last_day for one in done]
    assert days == [day(1), day(1), day(0), day(1)]
    succeeded(scan(workspace, workspace.plants(), NIGHT))
    assert results(workspace) == replayed


def test_rows_that_reached_the_lake_but_not_the_database_are_taken_up_once(
    scanned, tmp_path, monkeypatch
):
    def refuse(*_):
        raise OSError("refused")

    folder = shutil.copytree(scanned, tmp_path / "new", ignore=shutil.ignore_patterns("lake"))
    workspace = Workspace.open(folder / "fleet.yaml")
    with monkeypatch.context() as patch:
        patch.setattr(exports, "record", refuse)
        assert {one.state for one in ingest(workspace, workspace.plants())} == {"failed"}
    read_exports(workspace)
    undisturbed = copy_of(scanned, tmp_path / "old")
    with workspace.db.read() as ours, undisturbed.db.read() as theirs:
        for plant in workspace.fleet.plant_ids:
            assert manifest.entries(ours, plant) == manifest.entries(theirs, plant)
