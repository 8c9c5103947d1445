"""From HELIOWATCH_CONFIG to an open workspace. Nothing here runs while a DAG is parsed."""

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from heliowatch.airflow.connections import storage_options
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.pipeline.workspace import Workspace


def config_path(config: str | Path | None = None) -> Path:
    path = config or os.environ.get("HELIOWATCH_CONFIG")
    if not path:
        raise HeliowatchError(
            "HELIOWATCH_CONFIG is not set. Set it to the path of fleet.yaml "
            "for Airflow's workers, DAG processor and API server. In Python, pass `config`."
        )
    return Path(path)


def open_workspace(config: str | Path | None = None) -> "Workspace":
    """The workspace of a fleet.yaml, with storage opened through its Airflow connection."""
    from heliowatch.fleet import load_fleet
    from heliowatch.pipeline.workspace import Workspace

    fleet = load_fleet(config_path(config))
    return Workspace(fleet, storage_options(fleet.storage_conn_id))


def current_workspace() -> "Workspace":
    """For a server: one workspace for as long as fleet.yaml stays the same."""
    path = config_path()
    return _cached_workspace(path, path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(maxsize=1)
def _cached_workspace(path: Path, modified: int) -> "Workspace":
    return open_workspace(path)
