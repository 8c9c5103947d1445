"""The first task of each DAG."""

from contextlib import closing
from typing import Any

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.runs import day_param, period
from heliowatch.airflow.shards import make_shards
from heliowatch.airflow.workspace import open_workspace
from heliowatch.errors import HeliowatchError


class PlanShardsOperator(BaseOperator):
    """Returns lists of plant ids to map over: the run's `plants` parameter, or the whole fleet.

    A mistake in fleet.yaml or in the parameters fails here, once, instead of in every shard.
    `scans` says that the run's `day` is to be scanned, and so must have ended.
    """

    def __init__(
        self, *, inverters_per_shard: int = 1000, scans: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.inverters_per_shard = inverters_per_shard
        self.scans = scans

    def execute(self, context: Context) -> list[list[str]]:
        from heliowatch.pipeline.calendar import last_complete_day

        first = day_param(context, "day") if self.scans else None
        if "from" in context["params"]:
            first, _ = period(context)
        with closing(open_workspace()) as workspace:
            try:
                plants = workspace.plants(context["params"].get("plants"))
            except HeliowatchError as error:
                raise AirflowFailException(f"plants: {error}") from None
        latest = max(last_complete_day(plant, context["dag_run"].run_after) for plant in plants)
        if first and first > latest:
            raise AirflowFailException(f"{first} has not ended; the last complete day is {latest}.")
        return make_shards(
            {plant.id: len(plant.inverters) for plant in plants},
            size=self.inverters_per_shard,
            most=conf.getint("core", "max_map_length", fallback=1024),
        )
