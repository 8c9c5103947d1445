import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from heliowatch.storage.database import Database
from heliowatch.storage.leases import Lease
from heliowatch.util.errors import HeliowatchError


def test_lease_has_one_holder_until_it_is_given_back(database):
    with Lease.take(database, "a"):
        assert Lease.take(database, "a") is None
        assert Lease.take(database, "b")
    assert Lease.take(database, "a")


@pytest.mark.parametrize("expired_before", [False, True])
def test_one_of_many_contenders_wins(database, expired_before):
    with ThreadPoolExecutor(6) as pool:
        for name in "abcde":
            if expired_before:
                Lease.take(database, name, timedelta(0))
            taken = pool.map(Lease.take, [database] * 6, [name] * 6)
            assert sum(lease is not None for lease in taken) == 1


def test_stalled_holder_loses_its_lease_and_can_write_no_more(database):
    stalled = Lease.take(database, "a", timedelta(0))
    assert Lease.take(database, "a")
    with pytest.raises(HeliowatchError, match="took the plant over"), stalled, stalled.write():
        pass
    assert Lease.take(database, "a") is None


def test_several_are_taken_together_but_for_those_held(database):
    Lease.take(database, "b")
    Lease.take(database, "c", timedelta(0))
    with Lease.take_some(database, list("abcde"), most=3) as lease:
        assert lease.names == ["a", "c", "d"]
        assert Lease.take_some(database, list("abcde"), most=3).names == ["e"]
    assert Lease.take_some(database, list("abcde"), most=5).names == ["a", "c", "d"]


def test_a_batch_that_lost_one_name_writes_only_under_the_others(database):
    stalled = Lease.take_some(database, ["a", "b"], 2, timedelta(0))
    assert Lease.take(database, "a")
    for lease in stalled, stalled.on(["a"]):
        with pytest.raises(HeliowatchError, match="took the plant over"), lease.write():
            pass
    with stalled.on(["b"]).write():
        pass


def test_working_holder_outlasts_the_lifetime(database):
    with Lease.take(database, "a", timedelta(seconds=1.5)):
        time.sleep(2)
        assert Lease.take(database, "a") is None


def test_lease_of_a_killed_process_on_this_host_is_free_at_once(database, url):
    script = (
        "import sys; from heliowatch.storage.leases import Database, Lease;"
        "Lease.take(Database(sys.argv[1]), 'a'); print(flush=True); sys.stdin.read()"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script, url], stdin=pipe, stdout=pipe) as holder:
        holder.stdout.readline()
        assert Lease.take(database, "a") is None
        holder.kill()
    assert Lease.take(database, "a")


@pytest.mark.cluster
def test_a_worker_that_stalls_in_a_transaction_blocks_nobody_for_long(new_database, monkeypatch):
    monkeypatch.setattr("heliowatch.storage.database._IDLE_SECONDS", 5, raising=False)
    database = Database(new_database())
    stalled = Lease.take(database, "a", timedelta(0))
    with ThreadPoolExecutor(1) as pool, pytest.raises(HeliowatchError), stalled.write():
        assert pool.submit(Lease.take, database, "a").result(30) is None
        deadline = time.monotonic() + 60
        while not Lease.take(database, "a"):
            assert time.monotonic() < deadline
            time.sleep(0.2)
    assert Lease.take(database, "a") is None
    database.engine.dispose()


@pytest.mark.cluster
def test_no_write_waits_for_a_lock_without_end(new_database, monkeypatch):
    database = Database(new_database())
    lease = Lease.take(database, "a")
    monkeypatch.setattr("heliowatch.storage.database._BUSY_SECONDS", 1)
    with lease.write(), pytest.raises(HeliowatchError, match="lock timeout"), lease.write():
        pass
    database.engine.dispose()
