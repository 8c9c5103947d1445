"""Plants, inverters and days that drop out of the watch, with real scans behind the messages."""

import json
import threading
from datetime import UTC, datetime, time
from types import SimpleNamespace

import pytest
import yaml
from airflow.sdk import DAG
from tests.support.desk import SLACK, Desk, fault, may, text_of
from tests.support.renaming import rename, reopen
from tests.support.scanning import day, fleet, night, read_exports, results, run, simulation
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
from heliowatch.util.errors import HeliowatchError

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

    troubles = write_reports(workspace, workspace.plants(), day(-1), lambda *_: "")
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


@pytest.mark.parametrize("named", [["south"], []])
def test_a_plant_that_drops_out_of_an_include_pattern_is_notified_once(two_plants, tmp_path, named):
    keys, reopen = two_plants
    keys["maintenance"] = [{"plant": "south", "start": may(1), "end": may(2)}]
    file = tmp_path / "south.plant.yaml"
    (tmp_path / "north.plant.yaml").write_text(yaml.safe_dump(keys["plants"].pop(0)))
    file.write_text(yaml.safe_dump(keys.pop("plants")))
    keys["include"] = ["*.plant.yaml"]
    assert "inv02" in told(reopen())["south"]

    file.rename(file.with_suffix(".yml"))
    keys["alerts"][2]["plants"] = named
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


def test_a_name_that_was_never_a_plant_is_reported_and_stops_nothing(two_plants, caplog):
    keys, reopen = two_plants
    keys["alerts"][1]["plants"] = ["nroth"]
    messages = told(reopen())
    assert "alerts[1].plants: no plant is named 'nroth'. Did you mean 'north'?" in caplog.text
    assert "nroth  This route names a plant that is not in the fleet" in messages["north"]
    assert "inv02" in messages["south"] and "nroth" not in messages["slack_default"]
    assert told(reopen()) == {}
    keys["storage"] = "new"
    with pytest.raises(HeliowatchError, match=r"line \d+: alerts\[1\].plants: no plant is named"):
        reopen()


def test_a_route_and_a_window_may_keep_previous_ids(two_plants, caplog):
    keys, reopen = two_plants
    keys["plants"][1] |= {"id": "sur", "previous_ids": ["south"]}
    keys["plants"][1]["inverters"][0] |= {"id": "east", "previous_ids": ["inv01"]}
    keys["maintenance"] = [{"plant": "south", "inverters": "inv01", "start": may(1), "end": may(2)}]
    workspace = reopen()
    assert "sur / inv02" in told(workspace)["south"]
    assert workspace.fleet.maintenance[0].covers("sur", "east", may(1))
    assert "is named" not in caplog.text


def test_missed_days_are_exported_as_not_assessed_until_a_backfill(tmp_path):
    workspace = fleet(tmp_path, simulation([], last=5), catch_up_days=1)
    read_exports(workspace)
    night(workspace, 0)
    night(workspace, 5)

    def missed(last):
        rows = results(workspace, day(last))["days"]
        assert [row["day"] for row in rows] == [day(n // 3) for n in range(3 * last + 3)]
        found = [row for row in rows if "missed" in row["reason"]]
        assert all((row["status"], row["energy_kwh"]) == ("not_assessed", None) for row in found)
        return [row["day"] for row in found if row["device"] == "inv02"]

    assert missed(5) == [day(1), day(2), day(3)]
    assert missed(2) == [day(1), day(2)]
    run(workspace, 1, 3)
    assert missed(5) == []


def test_a_correction_beyond_the_limit_is_notified_once_and_a_renaming_never(tmp_path):
    def deliver_exports(*faults):
        return fleet(tmp_path, simulation(faults, last=5), catch_up_days=2, alerts=[SLACK])

    def after_a_night(workspace):
        read_exports(workspace)
        [outcome] = night(workspace, 5)
        return outcome.message, told(workspace).get("slack_default", "")

    run(deliver_exports(), 0, 5)
    for days, period in (1, "3 May 2024"), (2, "4 May 2024"):
        workspace = deliver_exports(Fault("outage", "inv01", day(1), days=days))
        assert f"The data of {period} changed too late" in after_a_night(workspace)[1]
        status, message = after_a_night(workspace)
        assert (status.startswith(f"Exports changed for {days} "), message) == (True, "")
    run(workspace, 1, 2)
    told(workspace)
    rename(tmp_path, inv01="west")
    assert after_a_night(reopen(tmp_path)) == ("", "")
