"""A plant that blocks in a system call, under the real scheduler."""

import os

import pytest
import yaml
from tests.airflow.helpers import dag_file, mail_texts, task_instances
from tests.support.airflow import running_airflow
from tests.support.scanning import day, simulation

from heliowatch.airflow import NIGHTLY
from heliowatch.demo.mailbox import Mailbox
from heliowatch.simulation import Fault, make_plant, write_fleet

pytestmark = pytest.mark.servers


def test_a_plant_that_hangs_is_reported_and_an_outage_in_its_shard_is_mailed(tmp_path):
    faults = {"a-stale": [], "b-down": [Fault("outage", "inv02", day(0))]}
    plants = [simulation(own, 4, 0, make_plant(3, id=name)) for name, own in faults.items()]
    routes = [
        {"channel": "email", "to": ["ops@example.org"], "digest": True},
        {"channel": "email", "to": ["platform@example.org"], "plants": [], "failures": True},
    ]
    config = write_fleet(
        tmp_path, plants, alerts=routes, detectors=["performance_ratio"], plant_timeout_seconds=45
    )
    # Opening a pipe that nobody writes to blocks, as a file on a stale mount does.
    os.mkfifo(tmp_path / "logbook.csv")
    keys = yaml.safe_load(config.read_text())
    keys["plants"][0]["logbook"] = "logbook.csv"
    config.write_text(yaml.safe_dump(keys))

    with Mailbox(tmp_path / "mail") as mailbox:
        settings = {"AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection}
        with running_airflow(tmp_path, config, True, settings, dag_file()) as airflow:
            run = airflow.trigger(NIGHTLY, day=str(day(0)))
            assert airflow.finish(run) == "failed"
            tasks = task_instances(airflow, run)

    failed = [
        (t["task_id"], t["map_index"], t["try_number"]) for t in tasks if t["state"] == "failed"
    ]
    read_the_logbook = "shard.expect", "shard.other_detectors", "shard.warn"
    assert sorted(failed) == [(task, 0, 1) for task in read_the_logbook]
    assert max(task["map_index"] for task in tasks) == 0
    (digest,) = [text for text in mail_texts(mailbox) if "Scan of" in text]
    assert "b-down / inv02: outage" in digest
    assert "1 new incident, 1 plant not assessed" in digest
    assert "a-stale The scan stage failed: it made no progress" in digest
    (report,) = [text for text in mail_texts(mailbox) if "A task failed" in text]
    assert "a-stale: it made no progress" in report
