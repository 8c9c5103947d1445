"""Stores written by releases, which every later one must open and carry on.

Add this release's with: python -m tests.storage.test_releases
"""

import json
import shutil
import tempfile
import zlib
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pytest
from sqlalchemy import select
from tests.support.scanning import day, incidents, night, read_exports, run, simulation, succeeded

from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.fleet.settings import DEFAULT_DETECTORS
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.pipeline.queries.export import day_rows
from heliowatch.pipeline.training import pins
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, write_fleet
from heliowatch.storage import tables
from heliowatch.upgrade.memory import upgraded

RELEASES = Path(__file__).parent / "releases"
OUTAGE = Fault("outage", "inv01", day(1), days=2)
ROUTES = [{"channel": "email", "to": ["ops@example.org"]}, {"channel": "slack"}]


@pytest.fixture(params=sorted(RELEASES.glob("*[0-9].zip")), ids=lambda path: path.stem)
def workspace(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    with closing(Workspace.open(tmp_path / "fleet.yaml")) as opened:
        yield opened


def test_incident_is_carried_on_with_its_note_and_is_told_once(workspace):
    (before,) = incidents(workspace)
    assert (before.device, before.cause, before.last_seen_on) == ("inv01", "outage", day(1))
    read_exports(workspace)
    assert night(workspace, 2)[0].state == "ok"
    assert [(one.id, one.last_seen_on) for one in incidents(workspace)] == [(before.id, day(2))]
    assert [one.comment for one in verdicts.history(workspace, before.id)] == ["on my way"]

    sent = []
    senders = Senders(*[lambda _, message: sent.append(str(message))] * 2)
    assert queue_messages(workspace) == 0
    deliver(workspace, senders)
    assert ["inv01" in message for message in sent] == [True, True]


def test_the_stored_model_of_expected_production_serves_on(workspace):
    read_exports(workspace)
    night(workspace, 2)
    [row] = [
        one for one in day_rows(workspace, workspace.plants(), day(2)) if one["device"] == "inv02"
    ]
    assert row["expected_kwh"] == pytest.approx(row["energy_kwh"], rel=0.02)
    assert row["expected_low_kwh"] < row["energy_kwh"] < row["expected_high_kwh"]
    [outage] = incidents(workspace)
    assert outage.daily_kwh == pytest.approx(row["energy_kwh"], rel=0.1)


def test_the_store_passes_the_check(workspace):
    assert [one.found for one in check(workspace, workspace.plants())] == [[]]


def test_models_load_and_the_pin_holds(workspace):
    listed = pins.list_models(workspace, workspace.plants()[0])
    assert [workspace.registry.load(one.file) is not None for one, _ in listed] == [True] * 5
    assert [one.name for one, state in listed if state == "pinned"] == ["expectation"]


def test_the_memory_keeps_its_incidents_and_what_was_down(workspace):
    with workspace.db.read() as connection:
        texts = list(map(zlib.decompress, connection.scalars(select(tables.checkpoints.c.memory))))
    assert len(texts) == 2
    for text in texts:
        stored, read = json.loads(text), Memory.model_validate(upgraded(json.loads(text)))
        kept = [one.model_dump(mode="json", exclude_unset=True) for one in read.incidents]
        if "cases" in stored:
            assert kept == [case["incident"] for case in stored["cases"]]
        else:  # As 1.0.0 kept them.
            assert kept == stored["incidents"]
            assert read.down() == set(stored["dead"])
        assert Memory.model_validate_json(read.model_dump_json()) == read


def write_exports(folder, last):
    made = simulation([OUTAGE], history=16, last=last, plant=make_plant(2))
    keys = {"detectors": DEFAULT_DETECTORS, "alerts": ROUTES, "compact_after_days": 1}
    return write_fleet(folder, [made], **keys)


def write_store(folder):
    """With a compacted month, waiting messages, a note and a pin; the next day's export waits."""
    with closing(Workspace.open(write_exports(folder, last=1))) as written:
        run(written, 0, 0)
        night(written, 1)
        queue_messages(written)
        verdicts.record(written, incidents(written)[0].id, "comment", "ana", comment="on my way")
        pins.pin(written, written.plants()[0], "expectation", day(0))
        succeeded(upkeep(written, written.plants()))
    write_exports(folder, last=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_store(Path(scratch))
        print(shutil.make_archive(str(RELEASES / version("heliowatch")), "zip", scratch))
