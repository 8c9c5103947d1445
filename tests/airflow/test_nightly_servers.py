"""The nightly DAG under a real scheduler, with real mail and webhook servers."""

import socket
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from tests.airflow.helpers import dag_file, failed_tasks, mail_texts, succeed, task_instances
from tests.support.airflow import running_airflow
from tests.support.slack import TOKEN, SlackStandIn

from heliowatch.airflow import NIGHTLY
from heliowatch.demo.mailbox import Mailbox
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet
from heliowatch.util.slug import slug

pytestmark = pytest.mark.servers

ODD_NAME = "{{ 7*7 }} <b>&<!channel>"
# Six hours ago, so that the schedule is due once and not again while the tests run.
DUE = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=6)
NIGHT = DUE.astimezone(ZoneInfo("Europe/Madrid")).date() - timedelta(days=1)
ROUTES = [
    {"channel": "email", "to": ["ops@example.org"]},
    {"channel": "slack"},
    {"channel": "slack", "conn_id": "platform", "plants": [], "failures": True},
]


def plant_with_outage(name):
    outage = Fault("outage", "inv02", NIGHT)
    first = NIGHT - timedelta(days=4)
    return simulate(make_plant(3, id=name), first, 5, faults=[outage], weather="clear")


def statsd_server():
    server = socket.socket(type=socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 0))
    server.setblocking(False)
    return server


def received(server):
    lines = []
    with suppress(BlockingIOError):
        while True:
            lines.append(server.recv(4096).decode())
    return lines


def task_logs(airflow, run):
    """By task id, as the UI gets them."""
    logs = {}
    for task in task_instances(airflow, run):
        if task["try_number"] and task["hostname"]:
            path = f"{run}/taskInstances/{task['task_id']}/logs/{task['try_number']}"
            lines = airflow.api(f"{path}?map_index={task['map_index']}")["content"]
            logs[task["task_id"]] = "\n".join(line["event"] for line in lines)
    return logs


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Airflow after its first scheduled run, and the servers that it sends to."""
    folder = tmp_path_factory.mktemp("nightly")
    config = write_fleet(folder, [plant_with_outage(ODD_NAME)], alerts=ROUTES)
    mailbox = Mailbox(folder / "mail")
    with SlackStandIn() as slack, SlackStandIn() as platform, statsd_server() as statsd:
        settings = {
            "AIRFLOW__METRICS__STATSD_ON": "True",
            "AIRFLOW__METRICS__STATSD_HOST": "127.0.0.1",
            "AIRFLOW__METRICS__STATSD_PORT": str(statsd.getsockname()[1]),
            "AIRFLOW__METRICS__METRICS_ALLOW_LIST": r"^heliowatch\.",
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "True",
            "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection,
            "AIRFLOW_CONN_SLACK_DEFAULT": slack.connection,
            "AIRFLOW_CONN_PLATFORM": platform.connection,
        }
        dags = dag_file(schedule=f"0 {DUE.hour} * * *", inverters_per_shard=6)
        with running_airflow(folder, config, True, settings, dags) as airflow:
            with mailbox:
                runs = f"dags/{NIGHTLY}/dagRuns"
                airflow.processes.wait_for("a scheduled run", lambda: airflow.api(runs)["dag_runs"])
                (run,) = airflow.api(runs)["dag_runs"]
                succeed(airflow, f"{runs}/{run['dag_run_id']}")
            scheduled = SimpleNamespace(
                run=run,
                mail=mail_texts(mailbox),
                slack=list(slack.payloads),
                assets=airflow.api("assets/events")["asset_events"],
                metrics=received(statsd),
                logs=task_logs(airflow, f"{runs}/{run['dag_run_id']}"),
            )
            yield SimpleNamespace(
                folder=folder,
                airflow=airflow,
                mailbox=mailbox,
                slack=slack,
                platform=platform,
                scheduled=scheduled,
            )


@pytest.fixture
def fresh(site, request):
    """Replaces the fleet with one on an empty lake, and empties the inboxes."""

    def replace_fleet(*names):
        plants = [plant_with_outage(name) for name in names]
        return write_fleet(site.folder, plants, alerts=ROUTES, storage=request.node.name)

    for file in site.mailbox.files:
        file.unlink()
    site.slack.payloads.clear()
    site.platform.payloads.clear()
    return replace_fleet


def test_a_scheduled_run_warns_by_email_and_slack(site):
    assert site.scheduled.run["run_type"] == "scheduled"
    (mail,), (payload,) = site.scheduled.mail, site.scheduled.slack
    assert f"{ODD_NAME} / inv02: outage" in mail
    assert "{{ 7*7 }}" in str(payload) and "outage" in str(payload)
    assert "<!channel>" not in payload["text"]


def test_a_scheduled_run_publishes_the_asset(site):
    assert [event["name"] for event in site.scheduled.assets] == ["heliowatch_scanned"]


def test_the_logs_say_what_happened(site):
    logs = site.scheduled.logs
    assert "Divided 1 plant with 3 inverters into 1 shard." in logs["plan"]
    scoring = "som_kpi", "dual_baseline", "other_detectors"
    for task in "ingest", "validate", "expect", *scoring, "warn":
        assert f"{ODD_NAME}, " in logs[f"shard.{task}"]
        assert "Finished 1 plant in" in logs[f"shard.{task}"]
    assert f"Inverters on {NIGHT}: " in logs["shard.warn"]
    assert "Plants not assessed: 0. Incidents opened: 1." in logs["shard.warn"]
    assert len(logs["shard.validate"].splitlines()) < 40
    assert "Opened: inv02 outage" in logs["shard.warn"]
    assert "Messages queued: 2." in logs["notify"]
    assert "Messages waiting: 0." in logs["deliver"]


def test_metrics_reach_statsd(site):
    counts = "plants_scanned:1|c", "plants_not_assessed:0|g", "incidents_opened:1|c"
    expected = {f"airflow.heliowatch.{one}" for one in [*counts, "messages_waiting:0|g"]}
    assert set(site.scheduled.metrics) == expected


def test_a_hanging_mail_server_delays_only_the_email(site, fresh):
    fresh("north")
    with socket.create_server(("127.0.0.1", site.mailbox.port)):  # Accepts, and says nothing.
        run = site.airflow.trigger(NIGHTLY, day=str(NIGHT))
        assert site.airflow.finish(run) == "failed"
        site.airflow.processes.wait_for("the failure report", lambda: site.platform.payloads, 120)
    assert failed_tasks(site.airflow, run) == ["deliver"]
    assert len(site.slack.payloads) == 1, "one bad route must not hold up the other"
    (report,) = site.platform.payloads
    assert "deliver" in str(report)

    with site.mailbox:
        succeed(site.airflow, site.airflow.trigger(NIGHTLY, day=str(NIGHT)))
    (mail,) = mail_texts(site.mailbox)
    assert "north / inv02: outage" in mail
    assert len(site.slack.payloads) == 1


def test_a_plant_that_cannot_be_stored_stops_neither_its_shard_nor_another(site, fresh, request):
    # Opened first, since a new database is refused beside a lake that already holds a plant.
    Workspace.open(fresh("blocked", "other-shard", "same-shard")).close()
    obstacle = site.folder / request.node.name / "raw" / slug("blocked")
    obstacle.parent.mkdir(parents=True)
    obstacle.write_text("a file where a folder should be")
    with site.mailbox:
        run = site.airflow.trigger(NIGHTLY, day=str(NIGHT))
        assert site.airflow.finish(run) == "failed"
    assert failed_tasks(site.airflow, run) == ["shard.ingest"]
    (mail,) = mail_texts(site.mailbox)
    assert "other-shard / inv02: outage" in mail and "same-shard / inv02: outage" in mail
    assert "data gap" not in mail
    (report,) = site.platform.payloads
    assert "blocked" in str(report)


def test_a_mistake_in_the_fleet_file_is_reported_once(site, fresh):
    config = fresh("north")
    config.write_text(config.read_text() + "retrain_evry: 7\n")
    run = site.airflow.trigger(NIGHTLY)
    assert site.airflow.finish(run) == "failed"
    assert failed_tasks(site.airflow, run) == ["plan"]
    (report,) = site.platform.payloads
    assert "retrain_every" in str(report)


def test_a_task_that_finds_another_store_than_its_plan_is_refused(site, fresh):
    fresh("north")
    run = site.scheduled.run["dag_run_id"]
    again = {"dag_run_id": run, "task_ids": ["shard.ingest"], "only_failed": False}
    site.airflow.api(f"dags/{NIGHTLY}/clearTaskInstances", again | {"dry_run": False})
    site.airflow.processes.wait_for("the failure report", lambda: site.platform.payloads, 120)
    assert "is not the one that this run began with" in str(site.platform.payloads)


def test_no_log_holds_the_webhooks_token(site):
    logs = list(site.folder.rglob("*.log"))
    assert any("Messages sent" in log.read_text() for log in logs)
    assert [log for log in logs if TOKEN in log.read_text()] == []
