"""The fleets of this Airflow, as its database knows them from the DAGs. No task can read it."""

import os
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from airflow.configuration import conf
from airflow.models import DagModel, DagTag
from airflow.models.serialized_dag import SerializedDagModel
from airflow.utils.session import create_session
from sqlalchemy import select

from heliowatch.airflow import CONFIG_KEY, NIGHTLY


class FleetDags(NamedTuple):
    nightly: str
    """The DAG that names the fleet, and whose permissions and team are the fleet's."""
    config: str | None
    """None for the fleet of HELIOWATCH_CONFIG."""
    dag_ids: frozenset[str]


def fleets() -> list[FleetDags]:
    """That of HELIOWATCH_CONFIG comes first, unless a DAG has taken its id or its file."""
    query = select(DagModel.dag_id, DagModel.last_parsed_time).join(DagTag)
    query = query.where(DagTag.name == "heliowatch", ~DagModel.is_stale).order_by(DagModel.dag_id)
    with create_session() as session:
        rows = session.execute(query).all()
    dags = {dag_id: _describe(dag_id, parsed) for dag_id, parsed in rows}
    found = [
        FleetDags(dag_id, config, frozenset(name for name in dags if dags[name][0] == config))
        for dag_id, (config, is_nightly) in dags.items()
        if config and is_nightly
    ]
    default = os.environ.get("HELIOWATCH_CONFIG")
    taken = any(one.nightly == NIGHTLY or _is_same(one.config, default) for one in found)
    if not found or (default and not taken):
        found.insert(0, FleetDags(NIGHTLY, None, frozenset([NIGHTLY])))
    return found


def nightly_of(config: str | None) -> str:
    own = (one.nightly for one in fleets() if _is_same(one.config, config))
    return next(own, NIGHTLY)


def has_teams() -> bool:
    return conf.getboolean("core", "multi_team", fallback=False)


def _is_same(one: str | None, other: str | None) -> bool:
    return bool(one and other and Path(one).resolve() == Path(other).resolve())


@lru_cache(maxsize=1024)
def _describe(dag_id: str, parsed: datetime | None) -> tuple[str | None, bool]:
    """Its fleet.yaml, and whether it is a nightly DAG. It is read again once it was parsed anew."""
    dag = SerializedDagModel.get_dag(dag_id)
    return (
        (dag.default_args.get(CONFIG_KEY), "shard.warn" in dag.task_ids) if dag else (None, False)
    )
