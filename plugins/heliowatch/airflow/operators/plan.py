"""The first task of each DAG."""

from contextlib import closing
from typing import Any

from airflow.sdk import BaseOperator, Context, conf
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.runs import period
from heliowatch.airflow.shards import make_shards
from heliowatch.airflow.workspace import open_workspace
from heliowatch.errors import HeliowatchError


class PlanShardsOperator(BaseOperator):
    """Returns lists of plant ids to map over: the run's `plants` parameter, or the whole fleet.

    A mistake in fleet.yaml or in the parameters fails here, once, instead of in every shard.
    """

    def __init__(self, *, inverters_per_shard: int = 1000, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.inverters_per_shard = inverters_per_shard

    def execute(self, context: Context) -> list[list[str]]:
        if "from" in context["params"]:
            period(context)
        with closing(open_workspace()) as workspace:
            try:
                plants = workspace.plants(context["params"].get("plants"))
            except HeliowatchError as error:
                raise AirflowFailException(f"plants: {error}") from None
        return make_shards(
            {plant.id: len(plant.inverters) for plant in plants},
            size=self.inverters_per_shard,
            most=conf.getint("core", "max_map_length", fallback=1024),
        )
