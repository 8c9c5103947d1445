"""Airflow's connections, inside a task or from the command line."""

import logging
import os
import sys
import threading
from collections.abc import Mapping
from contextlib import redirect_stdout
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from heliowatch.airflow import OWN_FLEET, filesystems
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from airflow.sdk import Connection


LOOKUP = threading.RLock()
"""Held while a connection is read. That imports much of Airflow, which two threads cannot share."""
SERVED = ContextVar("SERVED", default="")
"""In the API server: the nightly DAG of the fleet that this request is for."""


def get_connection(conn_id: str) -> "Connection":
    with LOOKUP:
        return _look_up(conn_id)


def _look_up(conn_id: str) -> "Connection":
    if "airflow" not in sys.modules:
        # Our own command line. This has Airflow look in its database too, as `airflow
        # connections get` does, and keeps its log, set up on import, off standard output.
        os.environ.setdefault("_AIRFLOW_PROCESS_CONTEXT", "server")
        with redirect_stdout(sys.stderr):
            import airflow  # noqa: F401
        logging.getLogger().setLevel(logging.WARNING)  # Or every library's chatter is printed.
        import structlog

        # Hooks log through structlog, which would write into an exported CSV.
        structlog.configure(logger_factory=structlog.stdlib.LoggerFactory())

    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    try:
        return _of_team(conn_id, team) if (team := _team()) else Connection.get(conn_id)
    except AirflowNotFoundException:
        raise HeliowatchError(
            f"Airflow has no connection {conn_id!r}. Add it under Admin > Connections, "
            f"or set AIRFLOW_CONN_{conn_id.upper()}."
        ) from None


def _team() -> str | None:
    """The team that owns the nightly DAG. A task needs none: Airflow knows whose it is."""
    runner = sys.modules.get("airflow.sdk.execution_time.task_runner")
    if getattr(runner, "SUPERVISOR_COMMS", None) is not None:
        return None
    from airflow.configuration import conf

    if not conf.getboolean("core", "multi_team", fallback=False):
        return None
    from airflow.models import DagModel
    from sqlalchemy.exc import SQLAlchemyError

    from heliowatch.airflow.fleets import nightly_of

    try:
        return DagModel.get_team_name(SERVED.get() or nightly_of(os.environ.get(OWN_FLEET)))
    except (SQLAlchemyError, RuntimeError):  # A machine that has no access to Airflow's database.
        return None


def _of_team(conn_id: str, team: str) -> "Connection":
    from airflow import models, sdk

    found = models.Connection.get_connection_from_secrets(conn_id, team_name=team)
    names = "conn_type", "host", "schema", "login", "password", "port", "extra"
    return sdk.Connection(conn_id=conn_id, **{name: getattr(found, name) for name in names})


def storage_options(conn_id: str | None) -> Mapping[str, Any]:
    """fsspec's options for the server that a connection describes."""
    return _StorageOptions(conn_id) if conn_id else {}


class _StorageOptions(dict[str, Any]):
    """They may hold a live session, so another process gets them by logging in for itself."""

    def __init__(self, conn_id: str) -> None:
        super().__init__(filesystems.options(get_connection(conn_id)))
        self._conn_id = conn_id

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return _StorageOptions, (self._conn_id,)
