"""Stores written by releases, which every later one must open and carry on.

Add this release's with: python -m tests.storage.test_releases
"""

import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest
from tests.support.scanning import day, incidents, night, read_exports, run, simulation

from heliowatch.fleet.settings import DEFAULT_DETECTORS
from heliowatch.pipeline.models.pins import list_models
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, write_fleet

RELEASES = Path(__file__).parent / "releases"
OUTAGE = Fault("outage", "inv01", day(1), days=2)


def write_exports(folder, last):
    made = simulation([OUTAGE], history=16, last=last, plant=make_plant(2))
    return write_fleet(folder, [made], detectors=DEFAULT_DETECTORS)


@pytest.mark.parametrize("archive", sorted(RELEASES.glob("*.zip")), ids=lambda path: path.stem)
def test_store_of_a_release_is_opened_and_its_incident_carried_on(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    workspace = Workspace.open(tmp_path / "fleet.yaml")
    (plant,), (before,) = workspace.plants(), incidents(workspace)
    assert (before.device, before.cause, before.last_seen_on) == ("inv01", "outage", day(1))
    files = [version.file for version, _ in list_models(workspace, plant)]
    assert [workspace.registry.load(file) is not None for file in files] == [True] * 5

    read_exports(workspace)
    assert night(workspace, 2)[0].state == "ok"
    assert [(one.id, one.last_seen_on) for one in incidents(workspace)] == [(before.id, day(2))]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        written = Workspace.open(write_exports(Path(scratch), last=1))
        run(written, 0, 1)
        written.close()
        write_exports(Path(scratch), last=2)
        print(shutil.make_archive(str(RELEASES / version("heliowatch")), "zip", scratch))
