import json
import socket
import threading
from datetime import date
from types import SimpleNamespace

import pytest
from tests.support.desk import EMAIL, SLACK, Desk
from tests.support.mail import MailServer
from tests.support.slack import SlackStandIn

from heliowatch.airflow.callbacks import report_failure
from heliowatch.airflow.operators import DeliverOperator
from heliowatch.simulation import make_plant, simulate, write_fleet
from heliowatch.storage import outbox
from heliowatch.storage.leases import Lease


@pytest.fixture
def config(tmp_path, monkeypatch):
    plant = simulate(make_plant(1), date(2024, 5, 1), 1)
    path = write_fleet(tmp_path, [plant], alerts=[{"channel": "slack"}])
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(path))
    return path


@pytest.fixture
def slack(monkeypatch):
    with SlackStandIn() as server:
        monkeypatch.setenv("AIRFLOW_CONN_SLACK_DEFAULT", server.connection)
        yield server


def failed(run_id, task_id="load", exception=None):
    task = SimpleNamespace(dag_id="theirs", run_id=run_id, task_id=task_id, log_url="")
    return {"ti": task, "exception": exception}


def test_a_run_is_reported_once_however_many_tasks_fail(config, slack):
    for context in failed("monday"), failed("monday"), failed("monday", "save"), failed("tuesday"):
        report_failure(context)
    monday, tuesday = map(str, slack.payloads)
    assert "monday" in monday and "tuesday" in tuesday


@pytest.mark.parametrize("mistake", ["retrain_evry: 7\n", "storage: [unclosed\n"])
def test_a_broken_fleet_file_is_still_reported(config, slack, mistake):
    config.write_text(mistake + config.read_text())
    report_failure(failed("monday", exception=ValueError("see line 1")))
    (payload,) = slack.payloads
    assert "see line 1" in str(payload)


@pytest.mark.parametrize("state", ["unset", "missing", "alerts: [unclosed", "alerts: 3"])
def test_with_no_readable_route_the_log_says_that_nobody_is_notified(
    config, monkeypatch, caplog, state
):
    if state == "unset":
        monkeypatch.delenv("HELIOWATCH_CONFIG")
    elif state == "missing":
        config.unlink()
    else:
        config.write_text(state)
    report_failure(failed("monday"))
    assert "Nobody is notified" in caplog.text


@pytest.fixture
def hanging_port():
    """It accepts a connection, and never says a word."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def ends_in_time(callback, context):
    """Airflow's own limit is 20 s, and a mail server is given 30 s unless the callback has less."""
    thread = threading.Thread(target=callback, args=(context,), daemon=True)
    thread.start()
    thread.join(25)
    return not thread.is_alive()


def test_a_hanging_mail_server_keeps_no_report_from_slack(
    tmp_path, monkeypatch, slack, hanging_port
):
    desk = Desk(tmp_path, alerts=[EMAIL, SLACK])
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(desk.config))
    monkeypatch.setenv("AIRFLOW__CORE__TASK_SUCCESS_OVERTIME", "10")
    connection = json.loads(MailServer().connection()) | {"port": hanging_port}
    monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", json.dumps(connection))
    assert ends_in_time(report_failure, failed("monday"))
    assert len(slack.payloads) == 1
    with MailServer() as mail:
        monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", mail.connection())
        DeliverOperator(task_id="deliver").execute({})
    assert (len(mail.received), len(slack.payloads)) == (1, 1)


@pytest.mark.parametrize("trouble", ["a busy route", "a locked database"])
def test_a_store_that_keeps_it_waiting_does_not_either(tmp_path, monkeypatch, slack, trouble):
    desk = Desk(tmp_path, alerts=[EMAIL, SLACK] if trouble == "a busy route" else [SLACK])
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(desk.config))
    monkeypatch.setenv("AIRFLOW__CORE__TASK_SUCCESS_OVERTIME", "8")
    database, route = desk.workspace.db, outbox.key(desk.workspace.fleet.alerts[0])
    with Lease.take(database, f"route:{route}") if trouble == "a busy route" else database.write():
        assert ends_in_time(report_failure, failed("monday"))
        assert len(slack.payloads) == 1
