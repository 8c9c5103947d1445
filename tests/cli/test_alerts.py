import os
import subprocess
import sys

from tests.support.desk import EMAIL, SLACK, Desk, fault
from tests.support.slack import TOKEN, SlackStandIn
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.demo.mailbox import Mailbox
from heliowatch.pipeline.delivery.queueing import queue_messages


def test_each_route_is_tried_through_its_airflow_connection(tmp_path):
    desk = Desk(tmp_path, alerts=[SLACK, EMAIL])
    with Mailbox(tmp_path / "mail") as mailbox, SlackStandIn() as slack:
        slack.status = 500
        settings = {
            "AIRFLOW_HOME": str(tmp_path / "airflow"),
            "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection,
            "AIRFLOW_CONN_SLACK_DEFAULT": slack.connection,
            "HELIOWATCH_CONFIG": str(desk.config),
        }
        command = [
            sys.executable,
            "-c",
            "from heliowatch.cli import main; main()",
            "alerts",
            "test",
        ]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    first, second = done.stdout.splitlines()
    assert first.startswith("1. failed: slack via slack_default")
    assert second == "2. sent: email to ops@example.org via smtp_default"
    assert (done.returncode, len(mailbox.files)) == (1, 1)
    assert TOKEN not in done.stdout + done.stderr


def test_the_outbox_lists_what_waits_and_discards_on_request(tmp_path):
    desk = Desk(tmp_path)
    desk.scan(fault())
    queue_messages(desk.workspace)
    command = ["alerts", "outbox", "--config", str(desk.config)]
    listed = CliRunner().invoke(build_app(), command)
    assert (listed.exit_code, listed.output[:14]) == (1, "1. heliowatch ")
    assert CliRunner().invoke(build_app(), [*command, "--discard", "1"]).exit_code == 0
    assert desk.night() == []
