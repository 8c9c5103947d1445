"""The nightly DAG under a real scheduler, and the CPU time of its tasks' processes."""

import json
from collections import defaultdict

from benchmarks.night import Night, Seconds

from heliowatch.airflow import NIGHTLY
from heliowatch.demo.local_airflow import LocalAirflow
from heliowatch.demo.processes import Processes

_PRELOAD = "import heliowatch.airflow.preload\n"
_DAG_FILE = """\
import json
import time

from heliowatch.airflow.dags import backfill_dag, nightly_dag, retrain_dag


def record(context):
    with open({log!r}, "a") as log:
        print(json.dumps([context["ti"].task_id, time.process_time()]), file=log)


nightly = nightly_dag(default_args={{"on_success_callback": record, "retries": 0}})
nightly.get_task("notify").on_success_callback.append(record)
retrain, backfill = retrain_dag(), backfill_dag()
"""


def tasks(night: Night, preloaded: bool) -> Seconds:
    """Each from the start of its process to its last callback: DAG file, imports and work.

    The scheduler, the API server and the tasks' supervisors are not counted. With `preloaded`,
    the tasks inherit the stages' imports, as docs/performance.md describes.
    """
    folder = night.config.parent
    log = folder / "tasks.jsonl"
    if preloaded:
        (folder / "airflow/config").mkdir(parents=True)
        (folder / "airflow/config/airflow_local_settings.py").write_text(_PRELOAD)
    with Processes(folder / "logs") as processes:
        settings = {"HELIOWATCH_CONFIG": str(night.config)}
        airflow = LocalAirflow(folder / "airflow", processes, settings)
        airflow.start(_DAG_FILE.format(log=str(log)))
        run = airflow.trigger(NIGHTLY, day=str(night.day))
        if airflow.finish(run) != "success":
            raise SystemExit(f"The nightly DAG failed: {airflow.tasks(run)}")
        states = airflow.tasks(run)
        ran = [name for name, state in states if state == "success" and name != "done"]
        # A task counts as a success a moment before its callbacks run.
        processes.wait_for("the callbacks", lambda: log.read_text().count("\n") >= len(ran), 120)
    seconds: Seconds = defaultdict(float)
    for name, own in map(json.loads, log.read_text().splitlines()):
        seconds[name] += own
    return seconds
