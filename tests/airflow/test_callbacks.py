from datetime import date
from types import SimpleNamespace

import pytest
from tests.support.slack import SlackStandIn

from heliowatch.airflow.callbacks import report_failure
from heliowatch.simulation import make_plant, simulate, write_fleet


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
def test_with_no_readable_route_the_log_says_that_nobody_is_told(
    config, monkeypatch, caplog, state
):
    if state == "unset":
        monkeypatch.delenv("HELIOWATCH_CONFIG")
    elif state == "missing":
        config.unlink()
    else:
        config.write_text(state)
    report_failure(failed("monday"))
    assert "Nobody is told" in caplog.text
