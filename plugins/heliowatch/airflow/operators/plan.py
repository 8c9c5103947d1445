"""The first task of each DAG."""

from contextlib import closing
from typing import Any

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.runs import day_param, period
from heliowatch.airflow.shards import make_shards
from heliowatch.airflow.workspace import task_workspace
from heliowatch.util import wording
from heliowatch.util.errors import HeliowatchError, Trouble

STORE_MARK = "store_mark"
_PLANTS_NAMED = 20


class PlanShardsOperator(BaseOperator):
    """Returns lists of plant ids to map over: the run's `plants` parameter, or the whole fleet.

    A mistake in fleet.yaml or in the parameters fails here, once, instead of in every shard.
    `scans` says that the run's `day` is to be scanned, and so must have ended.
    """

    def __init__(
        self, *, inverters_per_shard: int = 1000, scans: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        if inverters_per_shard < 1:
            raise ValueError(f"inverters_per_shard must be at least 1, not {inverters_per_shard}")
        self.inverters_per_shard = inverters_per_shard
        self.scans = scans

    def execute(self, context: Context) -> list[list[str]]:
        from heliowatch.fleet.neighbours import map_order
        from heliowatch.pipeline.calendar import check_ended
        from heliowatch.pipeline.one_store import leave_mark

        first = day_param(context, "day") if self.scans else None
        if "from" in context["params"]:
            first, _ = period(context)
        try:
            with closing(task_workspace(context)) as workspace:
                plants = workspace.plants(context["params"].get("plants"))
                if "ti" in context:
                    context["ti"].xcom_push(STORE_MARK, leave_mark(workspace))
            if first:
                check_ended(first, plants, context["dag_run"].run_after)
        except Trouble:
            raise
        except HeliowatchError as error:  # Another try would not fix a user's mistake.
            raise AirflowFailException(str(error)) from None
        shards = make_shards(
            {plant.id: len(plant.inverters) for plant in sorted(plants, key=map_order)},
            size=self.inverters_per_shard,
            most=conf.getint("core", "max_map_length", fallback=1024),
        )
        self.log.info("The lake is %s, the database %s.", workspace.folder.root, workspace.db.name)
        for number, shard in enumerate(shards):
            self.log.info("Shard %d: %s.", number, wording.some(shard, _PLANTS_NAMED))
        self.log.info(
            "Divided %s with %s into %s.",
            wording.count(len(plants), "plant"),
            wording.count(sum(len(plant.inverters) for plant in plants), "inverter"),
            wording.count(len(shards), "shard"),
        )
        return shards
