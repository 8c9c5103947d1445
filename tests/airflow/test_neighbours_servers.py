"""However a street's roofs are divided among shards, the incidents are the same."""

from datetime import date, timedelta

import pytest
from tests.airflow.helpers import exported_incidents, heliowatch, succeed, task_instances
from tests.support.airflow import running_airflow
from tests.support.roofs import roofs

from heliowatch.simulation import Fault, write_fleet

pytestmark = pytest.mark.servers

DAY = date(2024, 5, 31)
DAG_FILE = """\
from heliowatch.airflow.dags import backfill_dag, nightly_dag, retrain_dag

once = {"default_args": {"retries": 0}}
nightly = nightly_dag(inverters_per_shard=2, **once)
apart = nightly_dag(inverters_per_shard=1, dag_id="apart", schedule=None, **once)
retrain, backfill = retrain_dag(schedule=None), backfill_dag()
"""


def test_neighbours_in_other_shards(tmp_path):
    faults = {0: [Fault("string_loss", "inv01", DAY, size=0.5)]}
    street = roofs(DAY - timedelta(days=25), 26, faults, count=3)

    def use_lake(name, **keys):
        return write_fleet(tmp_path, street, storage=name, detectors=["performance_ratio"], **keys)

    def by_command_line(config):
        heliowatch("run", "--from", DAY, "--to", DAY, "--config", config)
        return exported_incidents(config)

    assert by_command_line(use_lake("alone", neighbours={"max_km": 0})) == []
    expected = by_command_line(config := use_lake("command-line"))
    assert [(row["plant"], row["cause"]) for row in expected] == [("roof0", "underperformance")]
    with running_airflow(tmp_path, config, True, {}, DAG_FILE) as airflow:
        for dag, shards in ("heliowatch_nightly", 2), ("apart", 3):
            use_lake(dag)
            succeed(airflow, run := airflow.trigger(dag, day=str(DAY)))
            tasks = task_instances(airflow, run)
            validated = [task["end_date"] for task in tasks if task["task_id"] == "shard.validate"]
            scored = [task["start_date"] for task in tasks if task["task_id"] == "shard.som_kpi"]
            assert len(validated) == len(scored) == shards
            assert max(validated) < min(scored)
            assert exported_incidents(config) == expected
