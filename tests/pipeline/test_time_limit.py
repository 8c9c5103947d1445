"""Plants that block in a system call, under a clock that runs only when a test lets it."""

import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from heliowatch.fleet import Fleet
from heliowatch.pipeline import stage
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant
from heliowatch.storage.records import outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.util import watchdog


class StaleMount:
    """Reading it blocks. Meanwhile, each look at the clock finds it `step` seconds later."""

    def __init__(self):
        self.reading, self.writing = os.pipe()
        self.now, self.cpu, self.step, self.blocked = 0.0, 0.0, 100, []

    def read(self):
        self.blocked.append(threading.current_thread())
        os.read(self.reading, 1)

    def monotonic(self):
        working = [one for one in threading.enumerate() if isinstance(one, watchdog._Worker)]
        if working and set(working) <= set(self.blocked):
            self.now += self.step
        return self.now

    def recover(self):
        os.write(self.writing, b"x" * len(self.blocked))
        for thread in self.blocked:
            thread.join()


@pytest.fixture
def mount(monkeypatch):
    mount = StaleMount()
    clock = SimpleNamespace(monotonic=mount.monotonic, process_time=lambda: mount.cpu)
    monkeypatch.setattr(watchdog, "time", clock)
    monkeypatch.setattr(watchdog, "_LOOK_EVERY", 0.002)
    yield mount
    mount.recover()


@pytest.fixture
def workspace(tmp_path):
    plants = [make_plant(1, id=name) for name in "abcdefgh"]
    return Workspace(Fleet(storage=str(tmp_path), plants=plants))


def failed(done):
    return "".join(one.plant for one in done if one.state == "failed")


def test_a_hung_plant_fails_alone_holds_no_lease_and_writes_nothing_later(workspace, mount):
    def work(plant, lease):
        if plant.id == "c":
            mount.read()
        workspace.folder.put({f"written/{plant.id}": b""})
        with lease.write() as connection:
            outcomes.record(connection, [Outcome(plant.id, "committed")])
        return Outcome(plant.id, "s")

    done = stage.each_plant(workspace, workspace.plants(), "s", work)
    assert failed(done) == "c"
    assert "no progress" in done[2].message
    assert all(stage.take_plant(workspace, plant) for plant in workspace.plants())
    assert len(mount.blocked) == 1

    mount.recover()
    assert workspace.folder.names("written") == list("abdefgh")
    with workspace.db.read() as connection:
        assert outcomes.read(connection, "c") == [Outcome("c", "s", "failed", done[2].message)]


def test_a_plant_that_hangs_in_work_for_its_whole_batch_is_found(workspace, mount):
    def work(held):
        for plant, _ in held:
            if plant.id == "e":
                mount.read()
        return [Outcome(plant.id, "s") for plant, _ in held]

    assert failed(stage.in_batches(workspace, workspace.plants(), "s", work, size=8)) == "e"


def test_each_further_plant_on_a_stale_mount_costs_less_time(workspace, mount):
    def work(plant, _):
        if plant.id != "h":
            mount.read()
        return Outcome(plant.id, "s")

    mount.step = 5
    done = stage.each_plant(workspace, workspace.plants(), "s", work)
    assert failed(done) == "abcdefg"
    # The first look, in steps of 5 s, after 300 s / n.
    for outcome, seconds in zip(done, (305, 155, 105, 80, 65, 55, 45), strict=False):
        assert f"no progress for {seconds} s" in outcome.message


def test_a_replay_may_take_hours_while_it_commits(workspace, mount):
    def work(plant, lease):
        for _ in range(40):
            mount.now += 290
            time.sleep(0.005)
            with lease.write():
                pass
        return Outcome(plant.id, "s")

    assert failed(stage.each_plant(workspace, workspace.plants()[:1], "s", work)) == ""


def test_computing_has_a_longer_limit_than_waiting(workspace, mount):
    def work(plant, _):
        seconds = 1700 if plant.id == "a" else 1900
        mount.cpu += seconds
        mount.now += seconds
        time.sleep(0.02)
        while plant.id == "b":
            time.sleep(0.001)
        return Outcome(plant.id, "s")

    assert failed(stage.each_plant(workspace, workspace.plants()[:2], "s", work)) == "b"


def test_the_work_keeps_to_one_openmp_thread():
    code = (
        "import xgboost, threadpoolctl; from heliowatch.util.watchdog import Watchdog;"
        "pools = Watchdog(600).run(threadpoolctl.threadpool_info);"
        "print({pool['num_threads'] for pool in pools if pool['user_api'] == 'openmp'})"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "4"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"{1}\n"
