"""The DAGs. Building them reads no file, so a broken fleet.yaml cannot break parsing.

Each factory passes other arguments on to `DAG`, such as `schedule="0 6 * * *"`. `default_args`
adds to ours, such as `default_args={"pool": "solar", "retries": 1}`. `config` is the path of the
DAG's fleet.yaml, by default HELIOWATCH_CONFIG. Each further fleet's DAGs need their own `dag_id`.
"""

import inspect
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, Asset, BaseOperator, Param, TriggerRule, chain, task_group

from heliowatch.airflow import (
    BACKFILL,
    CONFIG_KEY,
    MONTHLY,
    NIGHTLY,
    RETRAIN,
    WATCH,
    dag_docs,
    operators,
)
from heliowatch.airflow.callbacks import report_failure, report_failure_daily, send_outbox

SCANNED = Asset("heliowatch_scanned")
"""Updated by each nightly run that got through every plant."""

_TASK_DEFAULTS = {
    "owner": "heliowatch",
    "retries": 3,
    "retry_delay": timedelta(minutes=2),
    "execution_timeout": timedelta(hours=2),
    "on_failure_callback": report_failure,
}


def nightly_dag(
    *,
    config: str | Path | None = None,
    inverters_per_shard: int = 1000,
    wait_for_late_data: timedelta = timedelta(hours=3),
    **dag_args: Any,
) -> DAG:
    day = _day("The local day to scan. Empty: each plant's last complete day.")
    with _dag(
        config,
        dag_args,
        dag_id=NIGHTLY,
        doc_md=dag_docs.NIGHTLY,
        description="Scan each plant's last day, and warn of faults",
        schedule="0 4 * * *",
        params={"day": day},
        max_active_tasks=16,
        # Where intervals are scarce, tonight's warnings go before training and backfills.
        default_args={"priority_weight": 100},
    ) as dag:
        plan = operators.PlanShardsOperator(
            task_id="plan", inverters_per_shard=inverters_per_shard, scans=True
        )
        fetch = _fetch(plan)

        ingest, validate = _load(plan, fetch)

        @task_group(prefix_group_id=False)
        def scan(plants: Any) -> None:
            args = _after(validate)
            chain(
                validate,
                operators.ExpectOperator(task_id="shard.expect", **args),
                [
                    operators.SomKpiOperator(task_id="shard.som_kpi", **args),
                    operators.DualBaselineOperator(task_id="shard.dual_baseline", **args),
                    operators.OtherDetectorsOperator(task_id="shard.other_detectors", **args),
                ],
                operators.WarnOperator(task_id="shard.warn", **args),
            )

        shards: Any = scan.expand(plants=plan.output)
        notify = operators.QueueMessagesOperator(
            task_id="notify",
            on_success_callback=send_outbox,
            trigger_rule=TriggerRule.ALL_DONE_MIN_ONE_SUCCESS,
        )
        shards >> notify >> operators.DeliverOperator(task_id="deliver")
        plan >> notify
        late = operators.LateDataSensor(
            task_id="late",
            wait=wait_for_late_data,
            trigger_rule=TriggerRule.NONE_FAILED,  # A backfill skips `notify`.
            execution_timeout=wait_for_late_data + timedelta(hours=2),
        )
        notify >> late
        asset = Asset(f"{dag.dag_id}_scanned") if config and dag.dag_id != NIGHTLY else SCANNED
        done = operators.AnnounceScanOperator(task_id="done", outlets=[asset])
        done.set_upstream([ingest, validate, *shards, late])
    return _documented(dag)


def watch_dag(
    *, config: str | Path | None = None, inverters_per_shard: int = 2000, **dag_args: Any
) -> DAG:
    at = Param(None, type=["null", "string"], format="date-time", description="Empty: now.")
    with _dag(
        config,
        dag_args,
        dag_id=WATCH,
        doc_md=dag_docs.WATCH,
        description="Look for outages in today's data",
        # Loggers that upload on the hour have done so by then.
        schedule="10 * * * *",
        params={"at": at},
        max_active_tasks=8,
        default_args={
            "retries": 1,
            "execution_timeout": timedelta(minutes=25),
            "on_failure_callback": report_failure_daily,
        },
    ) as dag:
        # Without fleet.yaml or the store nothing limits the reports, so the night makes this one.
        plan = operators.PlanShardsOperator(
            task_id="plan", inverters_per_shard=inverters_per_shard, on_failure_callback=[]
        )
        watch = operators.WatchOperator.partial(task_id="watch").expand(plants=plan.output)
        notify = operators.NotifyEarlyOperator(
            task_id="notify", trigger_rule=TriggerRule.ALL_DONE_MIN_ONE_SUCCESS
        )
        [plan, watch] >> notify
        _end([watch])
    return _documented(dag)


def retrain_dag(
    *, config: str | Path | None = None, inverters_per_shard: int = 200, **dag_args: Any
) -> DAG:
    day = _day("For plants never scanned: the day on which their scans will start. Empty: today.")
    with _dag(
        config,
        dag_args,
        dag_id=RETRAIN,
        doc_md=dag_docs.RETRAIN,
        description="Train the models that fall due, and tidy the lake",
        schedule="0 12 * * 0",
        params={"day": day},
        max_active_tasks=8,
    ) as dag:
        plan = operators.PlanShardsOperator(task_id="plan", inverters_per_shard=inverters_per_shard)
        fetch = _fetch(plan)

        ingest, validate = _load(plan, fetch)

        @task_group(prefix_group_id=False)
        def train(plants: Any) -> None:
            args = _after(validate)
            chain(
                validate,
                operators.RetrainOperator(task_id="shard.retrain", **args),
                operators.UpkeepOperator(task_id="shard.upkeep", **args),
            )

        shards: Any = train.expand(plants=plan.output)
        _end([ingest, validate, *shards])
    return _documented(dag)


def backfill_dag(
    *, config: str | Path | None = None, inverters_per_shard: int = 50, **dag_args: Any
) -> DAG:
    plants = Param(
        None, type=["null", "array"], items={"type": "string"}, description="Plant ids. Empty: all."
    )
    with _dag(
        config,
        dag_args,
        dag_id=BACKFILL,
        doc_md=dag_docs.BACKFILL,
        description="Replay a past period, without sending anything",
        schedule=None,
        params={"from": _day("The first day."), "to": _day("The last day."), "plants": plants},
        max_active_tasks=4,
        default_args={"execution_timeout": timedelta(hours=12)},
    ) as dag:
        plan = operators.PlanShardsOperator(task_id="plan", inverters_per_shard=inverters_per_shard)
        replay = operators.ReplayOperator.partial(
            task_id="replay", trigger_rule=TriggerRule.ALL_DONE
        )
        _, validate = _load(plan, _fetch(plan))
        validate >> replay.expand(plants=plan.output)
    return _documented(dag)


def monthly_dag(
    *, config: str | Path | None = None, inverters_per_shard: int = 1000, **dag_args: Any
) -> DAG:
    month = Param(None, type=["null", "string"], description="Such as 2025-04. Empty: last month.")
    with _dag(
        config,
        dag_args,
        dag_id=MONTHLY,
        doc_md=dag_docs.MONTHLY,
        description="Write each plant's monthly report, and send it once",
        # By the third, the month's last day has been scanned in every time zone.
        schedule="0 8 3 * *",
        params={"month": month},
        max_active_tasks=4,
    ) as dag:
        plan = operators.PlanShardsOperator(task_id="plan", inverters_per_shard=inverters_per_shard)
        write = operators.MonthlyReportOperator.partial(task_id="write").expand(plants=plan.output)
        write >> operators.DeliverOperator(task_id="deliver", trigger_rule=TriggerRule.ALL_DONE)
        _end([write])
    return _documented(dag)


def _dag(config: str | Path | None, theirs: dict[str, Any], **ours: Any) -> DAG:
    common: dict[str, Any] = {
        # In UTC, no clock change skips or doubles a run. Airflow backfills no earlier than this.
        "start_date": datetime(2000, 1, 1, tzinfo=UTC),
        "catchup": False,
        "max_active_runs": 1,
        "tags": {"heliowatch"},
    }
    task_defaults = _TASK_DEFAULTS | ours.get("default_args", {}) | theirs.get("default_args", {})
    arguments = common | ours | theirs | {"default_args": task_defaults}
    if config:
        task_defaults[CONFIG_KEY] = str(Path(config).expanduser().absolute())
        arguments["tags"] = {*(arguments["tags"] or ()), "heliowatch"}  # The page looks for it.
    return DAG(**arguments)


def _documented(dag: DAG) -> DAG:
    """Give each task its operator's docstring, for the UI."""
    for task in dag.tasks:
        text = task.doc_md or inspect.getdoc(task.operator_class)
        if isinstance(task, BaseOperator):
            task.doc_md = text
        else:
            task.partial_kwargs["doc_md"] = text
    return dag


def _day(description: str) -> Param:
    return Param(None, type=["null", "string"], format="date", description=description)


def _fetch(plan: BaseOperator) -> Any:
    """A task for each account of a web service, since quotas and sessions belong to the account."""
    accounts = operators.ListAccountsOperator(task_id="accounts")
    plan >> accounts
    fetch = operators.FetchOperator.partial(
        task_id="fetch", map_index_template="{{ task.account }}"
    )
    return fetch.expand(account=accounts.output)


def _load(plan: BaseOperator, fetch: Any) -> list[Any]:
    """The tasks `ingest` and `validate`. An account that fails stops only its own plants.

    They are a mapped group of their own, so what follows waits for every shard: a plant's
    neighbours may be in any.
    """

    @task_group
    def shard(plants: Any) -> None:
        ingest = operators.IngestOperator(
            task_id="ingest", plants=plants, trigger_rule=TriggerRule.ALL_DONE
        )
        fetch >> ingest >> operators.ValidateOperator(task_id="validate", **_after(ingest))

    tasks: Any = shard.expand(plants=plan.output)
    return list(tasks)


def _after(loader: BaseOperator) -> dict[str, Any]:
    """Run even if an earlier stage failed for some plant: the others still get their warnings."""
    return {"loaded_by": loader.task_id, "trigger_rule": TriggerRule.ALL_DONE}


def _end(shards: Any) -> None:
    """Airflow judges a run by its last tasks alone. This one turns it red if any stage failed."""
    about = "Succeeds only if every stage did, so that a failure for any plant turns the run red."
    EmptyOperator(task_id="done", doc_md=about).set_upstream(list(shards))
