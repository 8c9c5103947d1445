"""The first task of each DAG."""

from contextlib import closing
from typing import Any

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.runs import day_param, period
from heliowatch.airflow.shards import make_shards
from heliowatch.airflow.workspace import open_workspace
from heliowatch.util.errors import HeliowatchError, Trouble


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
        from heliowatch.pipeline.calendar import check_ended

        first = day_param(context, "day") if self.scans else None
        if "from" in context["params"]:
            first, _ = period(context)
        try:
            with closing(open_workspace()) as workspace:
                plants = workspace.plants(context["params"].get("plants"))
            if first:
                check_ended(first, plants, context["dag_run"].run_after)
        except Trouble:
            raise
        except HeliowatchError as error:  # Another try would not mend a user's mistake.
            raise AirflowFailException(str(error)) from None
        return make_shards(
            {plant.id: len(plant.inverters) for plant in plants},
            size=self.inverters_per_shard,
            most=conf.getint("core", "max_map_length", fallback=1024),
        )
