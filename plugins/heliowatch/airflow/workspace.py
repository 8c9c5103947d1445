"""From a fleet.yaml to an open workspace. Nothing here runs while a DAG is parsed."""

import os
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from heliowatch.airflow import CONFIG_KEY, NIGHTLY, OWN_FLEET
from heliowatch.airflow.connections import SERVED, get_connection, storage_options
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.filesystem import file_stamp

if TYPE_CHECKING:
    from airflow.sdk import Context

    from heliowatch.fleet import Fleet
    from heliowatch.pipeline.workspace import Workspace

# A login can also change outside its connection, such as in an AWS profile.
_LOGIN_SECONDS = 300


def config_path(config: str | Path | None = None) -> Path:
    path = config or os.environ.get("HELIOWATCH_CONFIG")
    if not path:
        raise HeliowatchError(
            "HELIOWATCH_CONFIG is not set. Set it to the path of fleet.yaml "
            "for Airflow's workers, DAG processor and API server. In Python, pass `config`."
        )
    return Path(path)


def dag_config(context: "Context") -> str | None:
    """What the task's DAG was given as `config`."""
    return getattr(context.get("dag"), "default_args", {}).get(CONFIG_KEY)


def open_workspace(config: str | Path | None = None, repair: bool = False) -> "Workspace":
    """The workspace of a fleet.yaml, with storage opened through its Airflow connection."""
    from heliowatch.fleet import load_fleet

    os.environ[OWN_FLEET] = str(config_path(config))
    return _open(load_fleet(config_path(config)), repair)


def task_workspace(context: "Context") -> "Workspace":
    """The workspace of the fleet that the task's DAG was given."""
    from heliowatch.fleet import load_fleet
    from heliowatch.pipeline.one_store import claim

    path = config_path(config := dag_config(context))
    fleet = load_fleet(path)
    fleet._dag_id = context["dag"].dag_id if config else ""
    workspace = _open(fleet)
    claim(workspace, path, is_only_fleet=not config)
    return workspace


@dataclass
class _Served:
    lock: threading.Lock = field(default_factory=threading.Lock)
    """One for each fleet, so that a store that hangs closes no other fleet's page."""
    fleet: "tuple[str, Fleet] | None" = None
    workspace: "tuple[object, Workspace] | None" = None


_served: dict[tuple[str, Path], _Served] = {}


def current_workspace(nightly: str = NIGHTLY, config: str | None = None) -> "Workspace":
    """For a server: one workspace a fleet, until fleet.yaml or the storage connection changes."""
    from heliowatch.fleet import load_fleet
    from heliowatch.pipeline.one_store import claim

    path = config_path(config)
    modified = file_stamp(path) if path.exists() else ""
    own = _served.setdefault((nightly, path), _Served())
    SERVED.set(nightly)
    with own.lock:
        if not own.fleet or own.fleet[0] != modified or own.fleet[1].inventory_has_changed():
            own.fleet, own.workspace = (modified, load_fleet(path)), None
        fleet = own.fleet[1]
        fleet._dag_id = nightly if config else ""
        login = get_connection(fleet.storage_conn_id).as_json() if fleet.storage_conn_id else None
        key = login, time.monotonic() // _LOGIN_SECONDS
        if not own.workspace or own.workspace[0] != key:
            workspace = _open(fleet)
            claim(workspace, path, is_only_fleet=not config)
            own.workspace = key, workspace
        return own.workspace[1]


def _open(fleet: "Fleet", repair: bool = False) -> "Workspace":
    from heliowatch.airflow.source_connections import AirflowConnections
    from heliowatch.pipeline.workspace import Workspace

    options = storage_options(fleet.storage_conn_id)
    return Workspace(fleet, options, connections=AirflowConnections(), repair=repair)
