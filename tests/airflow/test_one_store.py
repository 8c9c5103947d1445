"""Two folders with the same fleet.yaml stand for two hosts' disks."""

from datetime import UTC, datetime

import pytest
from airflow.sdk.exceptions import AirflowFailException
from tests.support.desk import Desk

from heliowatch.airflow.dags import nightly_dag


class Run:
    """What a task needs of Airflow: its DAG, and the run's XComs."""

    run_type, run_after = "manual", datetime(2025, 5, 18, 4, tzinfo=UTC)

    def __init__(self, monkeypatch):
        self.monkeypatch, self.xcoms, self.dag = monkeypatch, {}, nightly_dag()

    def execute(self, task_id, desk):
        self.monkeypatch.setenv("HELIOWATCH_CONFIG", str(desk.config))
        self.task = self.dag.get_task(task_id)
        self.task.plants = None
        return self.task.execute({"task": self.task, "ti": self, "dag_run": self, "params": {}})

    def xcom_push(self, key, value):
        self.xcoms[self.task.task_id, key] = value

    def xcom_pull(self, task_id, key, map_indexes):
        return self.xcoms.get((task_id, key))


def hosts(tmp_path, **keys):
    for name in "ab":
        (tmp_path / name).mkdir()
    return [Desk(tmp_path / name, alerts=[], **keys) for name in "ab"]


@pytest.mark.parametrize("task", ["shard.ingest", "notify", "deliver"])
@pytest.mark.parametrize("own", ["lake", "SQLite database"])
def test_a_worker_with_a_store_of_its_own_is_refused(tmp_path, monkeypatch, task, own):
    shared_lake = {"storage": str(tmp_path / "shared"), "database": "sqlite:///own.db"}
    first, second = hosts(tmp_path, **{} if own == "lake" else shared_lake)
    run = Run(monkeypatch)
    run.execute("plan", first)
    run.execute(task, first)
    with pytest.raises(AirflowFailException, match=f"The {own} in .*postgresql://.*s3://"):
        run.execute(task, second)


def test_sqlite_is_shared_by_containers_but_not_by_machines(tmp_path, monkeypatch):
    desk, run = Desk(tmp_path, alerts=[]), Run(monkeypatch)
    run.execute("plan", desk)
    monkeypatch.setattr("socket.gethostname", lambda: "worker-2")
    run.execute("deliver", desk)
    monkeypatch.setattr("heliowatch.pipeline.one_store.boot_id", lambda: "another machine's")
    with pytest.raises(AirflowFailException, match="worker-2 share the SQLite database"):
        run.execute("deliver", desk)
