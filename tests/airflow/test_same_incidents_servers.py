"""However the days are run, the incidents are the same."""

import sqlite3
from contextlib import closing
from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from tests.airflow.helpers import dag_file, exported_incidents, heliowatch, mail_texts, succeed
from tests.support.airflow import running_airflow

from heliowatch.airflow import BACKFILL, NIGHTLY, RETRAIN
from heliowatch.demo.mailbox import Mailbox
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet

pytestmark = pytest.mark.servers

# Friday to Monday, so that models fall due on the way.
DAYS = [date(2024, 5, 31) + timedelta(days=n) for n in range(4)]
FIRST, LAST = DAYS[0], DAYS[-1]
SHUFFLED = [3, 1, 4, 2]
"""Each day's place in the backfill's queue."""
FAULTS = [
    Fault("outage", "inv01", DAYS[0]),
    Fault("string_loss", "inv03", DAYS[1], days=9, size=0.5),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("same")
    plant = simulate(make_plant(4), FIRST - timedelta(days=35), 40, faults=FAULTS, weather="clear")

    def use_lake(name):
        routes = [{"channel": "email", "to": ["ops@example.org"]}]
        for file in mailbox.files:
            file.unlink()
        return write_fleet(folder, [plant], storage=name, alerts=routes)

    with Mailbox(folder / "mail") as mailbox:
        config = use_lake("command-line")
        heliowatch("run", "--from", FIRST, "--to", LAST, "--config", config)
        expected = exported_incidents(config)
        assert [(row["device"], row["cause"]) for row in expected] == [
            ("inv01", "outage"),
            ("inv03", "string_loss"),
        ]
        settings = {"AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection}
        with running_airflow(folder, config, True, settings, dag_file()) as airflow:
            yield SimpleNamespace(
                airflow=airflow, mailbox=mailbox, use_lake=use_lake, expected=expected
            )


def test_night_by_night_with_the_weekly_training(site):
    config = site.use_lake("nights")
    for day in DAYS:
        if day.isoweekday() == 7:
            succeed(site.airflow, site.airflow.trigger(RETRAIN))
        succeed(site.airflow, site.airflow.trigger(NIGHTLY, day=str(day)))
    assert exported_incidents(config) == site.expected


def test_an_airflow_backfill_with_days_at_once_and_out_of_order(site):
    config = site.use_lake("shuffled")
    # On SQLite, Airflow fails to create a backfill if its scheduler writes at the same moment.
    for writer in ("scheduler", "dag-processor"):
        site.airflow.processes.kill(writer)
    # The run of one morning scans the day before.
    site.airflow.command(
        *("backfill", "create", "--dag-id", NIGHTLY, "--max-active-runs", "2"),
        *("--from-date", f"{FIRST + timedelta(days=1)}T00:00:00Z"),
        *("--to-date", f"{LAST + timedelta(days=1)}T23:00:00Z"),
    )
    # Airflow queues a backfill's runs only forwards or backwards, by this column.
    with closing(sqlite3.connect(site.airflow.home / "airflow.db", timeout=60)) as queue, queue:
        rows = queue.execute("SELECT id FROM backfill_dag_run ORDER BY logical_date").fetchall()
        for place, (row,) in zip(SHUFFLED, rows, strict=True):
            queue.execute("UPDATE backfill_dag_run SET sort_ordinal = ? WHERE id = ?", (place, row))
    site.airflow.start_scheduler()
    path = f"dags/{NIGHTLY}/dagRuns"
    for run in site.airflow.api(f"{path}?run_type=backfill")["dag_runs"]:
        succeed(site.airflow, f"{path}/{run['dag_run_id']}")

    runs = site.airflow.api(f"{path}?run_type=backfill&order_by=logical_date")["dag_runs"]
    friday, saturday, sunday, monday = runs
    assert monday["start_date"] < friday["start_date"], "not forwards"
    assert saturday["start_date"] < sunday["start_date"], "not backwards"
    assert monday["start_date"] < saturday["end_date"], "at once"
    assert exported_incidents(config) == site.expected
    assert site.mailbox.files == []


def test_the_backfill_dag_is_silent_and_the_next_night_tells_what_is_still_open(site):
    config = site.use_lake("replayed")
    params = {"from": str(FIRST), "to": str(LAST), "plants": ["simulated"]}
    succeed(site.airflow, site.airflow.trigger(BACKFILL, **params))
    assert exported_incidents(config) == site.expected
    assert site.mailbox.files == []

    succeed(site.airflow, site.airflow.trigger(NIGHTLY, day=str(LAST + timedelta(days=1))))
    (mail,) = mail_texts(site.mailbox)
    assert "inv03: string loss" in mail and "inv01" not in mail
