"""Plants, inverters and days that drop out of the watch, with real scans behind the messages."""

import json
import threading
from datetime import UTC, datetime, time
from types import SimpleNamespace

import pytest
import yaml
from airflow.sdk import DAG
from tests.support.desk import SLACK, Desk, fault, may, text_of
from tests.support.scanning import day, fleet, night, read_exports, run, simulation
from typer.testing import CliRunner

from heliowatch.airflow import operators
from heliowatch.cli import build_app
from heliowatch.cli.summary import print_status
from heliowatch.pipeline.delivery import Senders, deliver, queueing
from heliowatch.pipeline.delivery.monthly import write_reports
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant

DIGEST = SLACK | {"digest": True}


def sent(workspace):
    """By connection."""
    messages = {}

    def keep(conn_id, message):
        assert conn_id not in messages
        messages[conn_id] = text_of(message) if "blocks" in message else json.dumps(message)

    assert deliver(workspace, Senders(slack=keep, webhook=keep)).failures == []
    return messages


def told(workspace):
    queue_messages(workspace)
    return sent(workspace)


def notify(desk, monkeypatch, number, task=None, **params):
    """The task `notify` on the morning after that day of May."""
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(desk.config))
    now = datetime.combine(may(number + 1), time(4), UTC)
    dag_run = SimpleNamespace(run_type="scheduled", run_after=now)
    task = task or operators.QueueMessagesOperator(task_id="notify")
    task.execute({"params": params, "dag_run": dag_run})
    return sent(desk.workspace).get("slack_default")


def test_a_plant_that_the_run_did_not_reach_is_not_assessed(tmp_path, monkeypatch, capsys):
    desk = Desk(tmp_path, ["north-field", "south"])
    assert notify(desk, monkeypatch, 17) is None
    desk.scan(day=18)
    message = notify(desk, monkeypatch, 18)
    assert "1 plant not assessed" in message
    assert "south" in message and "last scanned day is 2025-05-17" in message
    print_status(desk.workspace, [standings(desk.workspace)["south"]])
    assert "scan failed" in capsys.readouterr().out
    desk.scan(day=19)
    assert notify(desk, monkeypatch, 19) is None


@pytest.mark.parametrize(
    "keys",
    [
        {"alerts": [DIGEST]},
        {"alerts": [DIGEST | {"categories": ["equipment"]}]},
        {"alerts": [DIGEST], "maintenance": [{"start": may(17), "end": may(20)}]},
    ],
)
def test_a_digest_says_each_night_that_nothing_was_scanned(tmp_path, monkeypatch, keys):
    desk = Desk(tmp_path, **keys)
    assert "Nothing new" in notify(desk, monkeypatch, 17)
    for number in 18, 19:
        message = notify(desk, monkeypatch, number)
        assert f"Scan of {number} May 2025\n1 plant not assessed." in message


def test_a_plant_that_was_not_assessed_goes_by_its_name(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    desk.configure(plants=[desk.keys["plants"][0] | {"name": "Campo Norte"}])
    assert "• Campo Norte  The scan stage failed" in notify(desk, monkeypatch, 18)


def test_maintenance_on_the_last_scanned_day_does_not_hide_later_nights(tmp_path, monkeypatch):
    desk = Desk(tmp_path, maintenance=[{"start": may(17), "end": may(18)}])
    assert notify(desk, monkeypatch, 18) is None
    assert "1 plant not assessed" in notify(desk, monkeypatch, 19)


def test_a_run_answers_only_for_its_own_day_and_plants(tmp_path, monkeypatch):
    desk = Desk(tmp_path, ["north-field", "south"])
    assert notify(desk, monkeypatch, 30, day="2025-05-17") is None
    with DAG("own"):
        task = operators.QueueMessagesOperator(task_id="notify")
        operators.WarnOperator(task_id="warn", plants=["south"]) >> task
    message = notify(desk, monkeypatch, 18, task)
    assert "south" in message and "north-field" not in message


def test_days_missed_beyond_the_limit_are_notified_once_and_hold_back_the_report(tmp_path):
    routes = [DIGEST, SLACK | {"conn_id": "plain", "monthly_report": True}]
    workspace = fleet(tmp_path, simulation([], last=30), catch_up_days=2, alerts=routes)
    read_exports(workspace)
    night(workspace, 0)
    told(workspace)
    night(workspace, 29)
    messages = told(workspace)
    assert messages.keys() == {"plain", "slack_default"}
    for message in messages.values():
        assert "missed 26 days from 3 May to 28 May 2024" in message
        assert "Nothing new" not in message
    night(workspace, 30)
    messages = told(workspace)
    assert messages.keys() == {"slack_default"} and "missed" not in messages["slack_default"]

    troubles = write_reports(workspace, workspace.plants(), day(-1), lambda _: "")
    assert ["2024-05-03 has not been scanned" in one for one in troubles.values()] == [True]
    assert sent(workspace) == {}


def test_missed_days_that_a_backfill_has_taken_are_no_news(tmp_path):
    workspace = fleet(tmp_path, simulation([], last=5), catch_up_days=1, alerts=[SLACK])
    read_exports(workspace)
    night(workspace, 0)
    night(workspace, 5)
    run(workspace, 1, 3)
    assert told(workspace) == {}


@pytest.fixture
def two_plants(tmp_path):
    """Both scanned by a replay. South's inv02 is down."""
    outage = Fault("outage", "inv02", day(0), days=9)
    plants = [
        simulation(faults, history=4, last=3, plant=make_plant(3, id=name))
        for name, faults in (("north", []), ("south", [outage]))
    ]
    routes = [
        SLACK,
        SLACK | {"conn_id": "north", "plants": ["north"]},
        SLACK | {"conn_id": "south", "plants": ["south"], "categories": ["equipment"]},
        {"channel": "webhook"},
    ]
    workspace = fleet(tmp_path, *plants, alerts=routes)
    run(workspace, 0, 1)
    config = tmp_path / "fleet.yaml"
    keys = yaml.safe_load(config.read_text())

    def reopen():
        config.write_text(yaml.safe_dump(keys))
        return Workspace.open(config)

    return keys, reopen


def test_a_plant_that_drops_out_of_an_include_pattern_is_notified_once(two_plants, tmp_path):
    keys, reopen = two_plants
    file = tmp_path / "south.plant.yaml"
    (tmp_path / "north.plant.yaml").write_text(yaml.safe_dump(keys["plants"].pop(0)))
    file.write_text(yaml.safe_dump(keys.pop("plants")))
    keys["include"] = ["*.plant.yaml"]
    assert "inv02" in told(reopen())["south"]

    file.rename(file.with_suffix(".yml"))
    keys["alerts"][2]["plants"] = []
    messages = told(reopen())
    assert messages.keys() == {"slack_default", "south", "webhook_default"}
    assert "1 plant no longer watched.\n*No longer watched*\n• south " in messages["south"]
    events = json.loads(messages["webhook_default"])["events"]
    assert [(one["type"], one["plant"]) for one in events] == [("plant.no_longer_watched", "south")]
    assert told(reopen()) == {}

    file.with_suffix(".yml").rename(file)
    assert "\n1 plant assessed again.\n" in told(reopen())["slack_default"]
    file.unlink()
    assert "no longer watched" in told(reopen())["slack_default"]


def test_a_plant_that_only_a_replay_has_scanned_is_missed_too(two_plants, tmp_path):
    keys, reopen = two_plants
    del keys["plants"][1], keys["alerts"][2]
    assert "1 plant no longer watched" in told(reopen())["slack_default"]
    status = CliRunner().invoke(build_app(), ["status", "--config", str(tmp_path / "fleet.yaml")])
    assert "No longer watched\n  south: The plant is no longer" in status.output


def test_an_inverter_that_leaves_is_notified_once_and_not_as_resolved(two_plants):
    keys, reopen = two_plants
    told(reopen())
    del keys["plants"][1]["inverters"][1]
    workspace = reopen()
    read_exports(workspace)
    night(workspace, 2)
    messages = told(workspace)
    assert "north" not in messages
    assert "\n1 inverter no longer watched.\n" in messages["south"]
    assert "No longer in fleet.yaml: inv02." in messages["south"]
    run(workspace, 0, 3)
    assert told(workspace) == {}


def test_a_renamed_plant_or_inverter_has_not_left(two_plants):
    keys, reopen = two_plants
    told(reopen())
    north = keys["plants"][0]
    north |= {"id": "nord", "previous_ids": ["north"]}
    north["inverters"][0] |= {"id": "east", "previous_ids": ["inv01"]}
    keys["alerts"][1]["plants"] = ["nord"]
    workspace = reopen()
    run(workspace, 2, 2)
    assert "no longer" not in str(told(workspace))
    del north["previous_ids"], north["inverters"][0]["previous_ids"]
    assert "no longer" not in str(told(reopen()))


def test_a_warning_goes_out_without_a_chart_that_hangs(tmp_path, monkeypatch):
    mounted = threading.Event()
    monkeypatch.setattr(queueing, "_CHART_SECONDS", 0.01)
    monkeypatch.setattr(queueing, "_picture", lambda *_: mounted.wait())
    desk = Desk(tmp_path, alerts=[{"channel": "email", "to": "ops@example.org"}])
    desk.scan(fault())
    assert "inv07: string loss" in desk.told()
    mounted.set()
