import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from heliowatch.airflow.callbacks import report_failure, send_outbox
from heliowatch.airflow.dags import backfill_dag, monthly_dag, nightly_dag, retrain_dag

ROOT = Path(__file__).parents[2]
HEAVY = {"great_expectations", "matplotlib", "pandas", "pvlib", "sklearn", "xgboost"}
PARSE = """
import json, sys
from airflow.dag_processing.dagbag import DagBag
from airflow.plugins_manager import get_import_errors, get_plugin_info
from airflow.providers_manager import ProvidersManager

bag = DagBag(sys.argv[1])
print(json.dumps({
    "plugins": [plugin["name"] for plugin in get_plugin_info()],
    "providers": list(ProvidersManager().providers),
    "dags": sorted(bag.dags),
    "errors": {**bag.import_errors, **get_import_errors()},
    "imported": sorted(sys.modules),
}))
"""


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    """dags/ and plugins/ as a fresh Airflow loads them, with a fleet.yaml that is broken."""
    config = tmp_path_factory.mktemp("parse") / "fleet.yaml"
    config.write_text("plants: [")
    settings = {
        "HELIOWATCH_CONFIG": str(config),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins"),
    }
    result = subprocess.run(
        [sys.executable, "-c", PARSE, ROOT / "dags"],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


def test_a_broken_fleet_does_not_break_parsing(parsed):
    assert parsed["errors"] == {}
    assert parsed["dags"] == [
        f"heliowatch_{name}" for name in ("backfill", "monthly", "nightly", "retrain", "watch")
    ]


def test_airflow_lists_the_plugin_once_and_the_provider(parsed):
    assert parsed["plugins"].count("heliowatch") == 1
    assert "heliowatch" in parsed["providers"]


def test_parsing_imports_nothing_heavy(parsed):
    assert "heliowatch.airflow.plugin" in parsed["imported"]
    assert not HEAVY & set(parsed["imported"])


def test_the_nightly_stages_follow_the_way_of_the_data():
    after = {task.task_id: task.upstream_task_ids - {"plan"} for task in nightly_dag().tasks}
    scoring = {"shard.som_kpi", "shard.dual_baseline", "shard.other_detectors"}
    assert after["shard.validate"] == {"shard.ingest"}
    assert after["shard.expect"] == {"shard.validate"}
    assert all(after[task] == {"shard.expect"} for task in scoring)
    assert after["shard.warn"] == scoring
    assert after["notify"] == {"shard.warn"}
    assert after["deliver"] == {"notify"}
    assert after["late"] == {"notify"}
    others = {"shard.ingest", "shard.validate", "shard.expect", "shard.warn", "late"}
    assert after["done"] == scoring | others


@pytest.mark.parametrize("factory", [nightly_dag, retrain_dag, backfill_dag, monthly_dag])
def test_the_dag_and_each_task_explain_themselves_in_the_ui(factory):
    dag = factory()
    assert "HELIOWATCH_CONFIG" in dag.doc_md
    assert len({task.doc_md for task in dag.tasks} - {None}) == len(dag.tasks)
    assert factory(doc_md="Ours").doc_md == "Ours"


def test_one_unmapped_task_sends_by_callback():
    senders = [t for t in nightly_dag().tasks if send_outbox in t.on_success_callback]
    assert [(t.task_id, t.get_needs_expansion()) for t in senders] == [("notify", False)]


@pytest.mark.parametrize("factory", [nightly_dag, retrain_dag, backfill_dag, monthly_dag])
def test_a_team_can_set_a_pool_and_keep_the_other_defaults(factory):
    dag = factory(schedule="0 6 * * *", default_args={"pool": "solar"})
    assert dag.schedule == "0 6 * * *"
    for task in dag.tasks:
        assert task.pool == "solar"
        assert task.retries and task.execution_timeout
        assert report_failure in task.on_failure_callback
