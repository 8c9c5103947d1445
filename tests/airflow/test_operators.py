from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from heliowatch.airflow import operators
from heliowatch.airflow.dags import nightly_dag
from heliowatch.airflow.runs import scan_request
from heliowatch.airflow.workspace import config_path
from heliowatch.simulation import make_plant, simulate, write_fleet
from heliowatch.util.errors import Trouble

NOW = datetime(2024, 5, 3, 4, tzinfo=UTC)


def context(run_type="manual", **params):
    return {"params": params, "dag_run": SimpleNamespace(run_type=run_type, run_after=NOW)}


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    plants = [simulate(make_plant(2, id=name), date(2024, 5, 1), 1) for name in ("east", "west")]
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(write_fleet(tmp_path, plants)))


def plan(**params):
    planner = operators.PlanShardsOperator(task_id="plan", inverters_per_shard=2, scans=True)
    return planner.execute(context(**params))


def test_the_plan_takes_the_fleet_or_the_plants_asked_for(fleet):
    assert plan() == [["east"], ["west"]]
    assert plan(plants=["west"]) == [["west"]]


@pytest.mark.parametrize(
    ("params", "complaint"),
    [
        ({"plants": ["wets"]}, "Did you mean 'west'"),
        ({"from": None, "to": None}, "Give the parameters"),
        ({"from": "2024-05-02", "to": "2024-05-01"}, "before `from`"),
        ({"from": "2024-02-30", "to": "2024-05-01"}, "not a day"),
        ({"day": "2024-05-03"}, "the last complete day is 2024-05-02"),
    ],
)
def test_bad_parameters_fail_the_plan_without_retries(fleet, params, complaint):
    with pytest.raises(AirflowFailException, match=complaint):
        plan(**params)


def test_without_a_config_the_error_names_the_variable(monkeypatch):
    monkeypatch.delenv("HELIOWATCH_CONFIG", raising=False)
    with pytest.raises(AirflowFailException, match="HELIOWATCH_CONFIG"):
        plan()


@pytest.mark.parametrize(
    ("line", "raised"),
    [("retrain_evry: 7", AirflowFailException), ("database: sqlite:////dev/null/db", Trouble)],
)
def test_a_mistake_in_the_file_is_final_but_a_store_out_of_reach_is_retried(fleet, line, raised):
    with config_path().open("a") as file:
        print(line, file=file)
    with pytest.raises(raised):
        plan()


def test_the_day_comes_from_the_parameter_or_else_the_run():
    assert scan_request(context(day="2020-02-29")).last == date(2020, 2, 29)
    request = scan_request(context("scheduled", day=None))
    assert (request.last, request.now, request.live) == (None, NOW, True)


def test_a_backfill_is_not_live_and_queues_nothing():
    assert not scan_request(context("backfill")).live
    with pytest.raises(AirflowSkipException):
        operators.QueueMessagesOperator(task_id="notify").execute(context("backfill"))


def test_two_fleets_in_one_folder_do_not_share_the_default_store(fleet, monkeypatch):
    first = config_path()
    second = first.with_name("second.yaml")
    second.write_text(first.read_text())
    monkeypatch.delenv("HELIOWATCH_CONFIG")

    def run(config):
        dag = nightly_dag(config=config, dag_id=config.stem)
        return dag.get_task("plan").execute(context() | {"dag": dag})

    assert run(first) == [["east", "west"]]
    with pytest.raises(AirflowFailException, match="store of another fleet"):
        run(second)
