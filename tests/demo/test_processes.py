import os

import psutil
import pytest

from heliowatch.demo.processes import Processes
from heliowatch.util.errors import HeliowatchError


def test_leaving_kills_grandchildren_in_other_sessions(tmp_path):
    script = "import os, time; os.fork() or (os.setsid(), print('up', flush=True)); time.sleep(600)"
    with Processes(tmp_path) as processes:
        processes.start("family", [psutil.Process().exe(), "-c", script], os.environ)
        processes.wait_for("the child", processes.log("family").read_text)
        (grandchild,) = psutil.Process(processes.pid("family")).children()
    processes.wait_for("its end", lambda: has_ended(grandchild), seconds=30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_waiting_stops_when_a_server_dies_and_names_its_log(tmp_path):
    with Processes(tmp_path) as processes, pytest.raises(HeliowatchError, match=r"frail\.log"):
        processes.start("frail", ["false"], os.environ)
        processes.wait_for("ever", lambda: False)


def test_a_failure_quotes_the_last_error_of_its_log(tmp_path):
    script = "echo 'KeyError: early'; echo 'UserError: no field'; echo 'See errors.html'; false"
    with Processes(tmp_path) as processes, pytest.raises(HeliowatchError) as caught:
        processes.run("frail", ["sh", "-c", script], os.environ)
    assert str(caught.value).endswith("frail.log\n  UserError: no field")
