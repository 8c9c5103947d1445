"""Real processes that are killed, run out of disk, or meet each other.

HELIOWATCH_KILLS=50 gives the long form of the first test, with the default detectors.
"""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import timedelta

import pytest
from tests.support import crashing
from tests.support.scanning import (
    TALLY,
    assert_partitions_are_whole,
    fleet,
    incidents,
    run,
    simulation,
)

from heliowatch.fleet.settings import DEFAULT_DETECTORS
from heliowatch.simulation import write_fleet
from heliowatch.storage.leases import Lease

KILLS = int(os.environ.get("HELIOWATCH_KILLS", "4"))


def write(folder):
    folder.mkdir()
    detectors = DEFAULT_DETECTORS if "HELIOWATCH_KILLS" in os.environ else [TALLY]
    return write_fleet(
        folder, [simulation(last=crashing.LAST)], detectors=detectors, **crashing.KEYS
    )


def finish(process):
    process.join()
    assert process.exitcode == 0


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """What one run leaves, and how long it takes."""
    config = write(tmp_path_factory.mktemp("undisturbed") / "fleet")
    process = crashing.start(config)
    began = time.monotonic()
    finish(process)
    seconds, found = time.monotonic() - began, crashing.everything(config)
    assert (len(found["incidents"]), len(found["messages"])) == (2, 1)
    return found, seconds


def test_rerun_after_sigkill_gives_the_same_incidents_and_message(undisturbed, tmp_path):
    expected, seconds = undisturbed
    chance, kills = random.Random(6), 0
    while kills < KILLS:
        config = write(tmp_path / "fleet")
        while True:
            process = crashing.start(config)
            process.join(chance.uniform(0, seconds) if kills < KILLS else None)
            process.kill()
            process.join()
            assert_partitions_are_whole(config.parent / "lake")
            if process.exitcode >= 0:
                break
            kills += 1
        assert process.exitcode == 0
        assert crashing.everything(config) == expected
        shutil.rmtree(config.parent)


def test_two_runs_at_once_do_no_harm(undisturbed, tmp_path):
    config = write(tmp_path / "fleet")
    for process in [crashing.start(config), crashing.start(config)]:
        finish(process)
    assert crashing.everything(config) == undisturbed[0]


def test_run_waits_for_the_lease_of_a_worker_that_died_elsewhere(tmp_path):
    workspace = fleet(tmp_path)
    began = time.monotonic()
    Lease.take(workspace.db, "plant:simulated", timedelta(seconds=2))
    with closing(sqlite3.connect(tmp_path / "lake/heliowatch.db")) as database, database:
        database.execute("UPDATE heliowatch_leases SET host = 'elsewhere', pid = 4000000")
    run(workspace, 2, 2)
    assert time.monotonic() - began > 2
    assert len(incidents(workspace)) == 1


_ON_A_SMALL_DISK = """
import shutil, subprocess, sys
from pathlib import Path
from tests.support import crashing
from tests.support.scanning import assert_partitions_are_whole

config = Path(sys.argv[1])
lake, failures = config.parent / "lake", 0
lake.mkdir()
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", lake], check=True)
for room in range(100, 20_000, 170):
    ballast = lake / "ballast"
    ballast.write_bytes(bytes(shutil.disk_usage(lake).free - min(room, 700) * 1024))
    try:
        crashing.work(config)
        break
    except (SystemExit, Exception) as error:
        print(error, file=sys.stderr)
        failures += 1
    finally:
        ballast.unlink()
    assert_partitions_are_whole(lake)
shutil.copytree(lake, config.parent / "copy")
print(failures)
"""


def test_rerun_after_a_full_disk_gives_the_same_incidents_and_message(undisturbed, tmp_path):
    """The disk is a tmpfs in the child's own mount namespace, and gains room at each attempt."""
    private = ["unshare", "--map-root-user", "--mount"]
    mount = [*private, "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("cannot mount a small disk here")
    config = write(tmp_path / "fleet")
    command = [*private, sys.executable, "-c", _ON_A_SMALL_DISK, config]
    assert int(subprocess.check_output(command)) >= 3
    (config.parent / "copy").replace(config.parent / "lake")
    assert crashing.everything(config) == undisturbed[0]
