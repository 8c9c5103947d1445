"""What the tests on real servers share."""

import csv
import email
import email.policy
import io
import subprocess
import sys

DAG_FILE = """\
from datetime import timedelta

from heliowatch.airflow.dags import backfill_dag, nightly_dag, retrain_dag

quick = {{"retries": 1, "retry_delay": timedelta(seconds=1)}}
nightly = nightly_dag(default_args=quick, {nightly})
retrain = retrain_dag(default_args=quick, schedule=None)
backfill = backfill_dag(default_args=quick)
"""


def dag_file(**nightly):
    """The three DAGs with quick retries, and further arguments for the nightly one."""
    return DAG_FILE.format(nightly=", ".join(f"{k}={v!r}" for k, v in nightly.items()))


def heliowatch(*arguments, env=None):
    command = [
        sys.executable,
        "-c",
        "from heliowatch.cli import main; main()",
        *map(str, arguments),
    ]
    result = subprocess.run(command, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def exported_incidents(config, env=None):
    text = heliowatch("export", "incidents", "--config", config, env=env)
    return list(csv.DictReader(io.StringIO(text)))


def task_instances(airflow, run):
    return airflow.api(f"{run}/taskInstances")["task_instances"]


def failed_tasks(airflow, run):
    return sorted(t["task_id"] for t in task_instances(airflow, run) if t["state"] == "failed")


def succeed(airflow, run):
    assert airflow.finish(run) == "success", (failed_tasks(airflow, run), airflow.home / "logs")


def mail_texts(mailbox):
    """Each email's subject and plain text, on one line."""
    messages = [
        email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
        for file in mailbox.files
    ]
    texts = [f"{m['Subject']} {m.get_body(['plain']).get_content()}" for m in messages]
    return [" ".join(text.split()) for text in texts]
