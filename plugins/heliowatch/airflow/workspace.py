"""From HELIOWATCH_CONFIG to an open workspace. Nothing here runs while a DAG is parsed."""

import os
import threading
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from heliowatch.airflow.connections import get_connection, storage_options
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.filesystem import file_stamp

if TYPE_CHECKING:
    from heliowatch.fleet import Fleet
    from heliowatch.pipeline.workspace import Workspace

# A login can also change outside its connection, such as in an AWS profile.
_LOGIN_SECONDS = 300
_opening = threading.Lock()


def config_path(config: str | Path | None = None) -> Path:
    path = config or os.environ.get("HELIOWATCH_CONFIG")
    if not path:
        raise HeliowatchError(
            "HELIOWATCH_CONFIG is not set. Set it to the path of fleet.yaml "
            "for Airflow's workers, DAG processor and API server. In Python, pass `config`."
        )
    return Path(path)


def open_workspace(config: str | Path | None = None, repair: bool = False) -> "Workspace":
    """The workspace of a fleet.yaml, with storage opened through its Airflow connection."""
    from heliowatch.fleet import load_fleet

    return _open(load_fleet(config_path(config)), repair)


def task_workspace(plants: Iterable[str] | None = None, anew: bool = False) -> "Workspace":
    """For a task. With `plants`, its fleet may have no others but their neighbours.

    A run's first task reads fleet.yaml `anew`, and the others on that host need not parse it.
    """
    from heliowatch.fleet.parsed import load_and_keep, load_part

    return _open(load_and_keep(config_path()) if anew else load_part(config_path(), plants))


def current_workspace() -> "Workspace":
    """For a server: one workspace, until fleet.yaml or the storage connection changes."""
    path = config_path()
    modified = file_stamp(path) if path.exists() else ""
    with _opening:
        if _cached_fleet(path, modified).inventory_has_changed():
            _cached_fleet.cache_clear()
            _cached_workspace.cache_clear()
        conn_id = _cached_fleet(path, modified).storage_conn_id
    login = get_connection(conn_id).as_json() if conn_id else None
    with _opening:
        return _cached_workspace(path, modified, login, time.monotonic() // _LOGIN_SECONDS)


@lru_cache(maxsize=1)
def _cached_fleet(path: Path, modified: str) -> "Fleet":
    from heliowatch.fleet import load_fleet

    return load_fleet(path)


@lru_cache(maxsize=1)
def _cached_workspace(path: Path, modified: str, login: str | None, period: float) -> "Workspace":
    return _open(_cached_fleet(path, modified))


def _open(fleet: "Fleet", repair: bool = False) -> "Workspace":
    from heliowatch.airflow.source_connections import AirflowConnections
    from heliowatch.pipeline.workspace import Workspace

    options = storage_options(fleet.storage_conn_id)
    return Workspace(fleet, options, connections=AirflowConnections(), repair=repair)
