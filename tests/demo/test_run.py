import os
import re
import signal
import sys
from contextlib import suppress

import httpx
import psutil
import pytest

from heliowatch.demo.processes import Processes
from heliowatch.util.errors import HeliowatchError

DEMO = [sys.executable, "-c", "from heliowatch.cli import main; main()", "demo"]


def test_a_folder_with_other_files_is_refused_and_left_alone(tmp_path):
    theirs = tmp_path / "solar" / "exports" / "june.csv"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("precious")
    with Processes(tmp_path / "logs") as processes, pytest.raises(HeliowatchError):
        processes.run("demo", [*DEMO, str(tmp_path / "solar")], os.environ)
    assert "Name a new or empty folder" in processes.log("demo").read_text()
    assert theirs.read_text() == "precious"


@pytest.mark.servers
def test_the_demo_finds_the_measured_outage_serves_on_loopback_and_stops_on_ctrl_c(tmp_path):
    folder = tmp_path / "demo"
    theirs = {"AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{tmp_path}/theirs.db"}
    with Processes(tmp_path / "logs") as processes:
        processes.run("first", [*DEMO, str(folder)], os.environ | theirs)
        written = (folder / "fleet.yaml").stat().st_mtime_ns
        processes.start("demo", [*DEMO, str(folder), "--serve"], os.environ | theirs)
        log = processes.log("demo")
        processes.wait_for("the demo", lambda: "Ctrl-C stops" in log.read_text(), 3000)
        output = log.read_text()
        assert (folder / "fleet.yaml").stat().st_mtime_ns == written and "Running" not in output
        assert re.search(r"system-50 +outage +4 +2012-08-16 +2012-08-16", output)
        assert re.search(r"inv02 +string_loss", output)
        assert re.search(r"inv05 +anomaly +4", output)
        assert "soiling" in output and "curtailment" in output
        mails = {mail: mail.read_bytes() for mail in (folder / "mail").iterdir()}
        assert any(b"system-50: outage" in mail for mail in mails.values())
        assert sum(b"Subject: heliowatch monthly report" in mail for mail in mails.values()) == 2
        assert "system-50" in (folder / "report.html").read_text()
        assert not (tmp_path / "theirs.db").exists()

        url, password = re.search(r"(?s)is at (\S+);.*?password (\S+)", output).groups()
        with httpx.Client(base_url=url, trust_env=False, timeout=300) as client:
            login = client.post("/auth/token", json={"username": "admin", "password": password})
            bearer = {"Authorization": f"Bearer {login.json()['access_token']}"}
            assert "nrel-golden" in client.get("/heliowatch/", headers=bearer).text

        demo = psutil.Process(processes.pid("demo"))
        family = [demo, *demo.children(recursive=True)]
        assert {address for member in family for address in listening(member)} == {"127.0.0.1"}
        demo.send_signal(signal.SIGINT)
        # A second owner, since the first would take the demo's end for a crash.
        Processes(tmp_path).wait_for("all to stop", lambda: not any(map(runs, family)), 120)


def listening(process):
    with suppress(psutil.NoSuchProcess):
        return [c.laddr.ip for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
    return []


def runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
