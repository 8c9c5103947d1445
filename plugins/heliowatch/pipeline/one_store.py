"""Detect workers that each have a store of their own, and fleets that would share one.

A run's first task leaves a mark in each local folder of the store, and the others look for it.
"""

import socket
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from sqlalchemy import select

from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.database import upsert
from heliowatch.storage.leases import boot_id
from heliowatch.storage.tables import store
from heliowatch.util.errors import HeliowatchError

_MARKS = ".heliowatch-runs"
_KEPT_SECONDS = 30 * 86400
_REMEDY = (
    "Workers on several hosts need `database: postgresql://...` in fleet.yaml, and a `storage` "
    "that all of them reach, such as s3://bucket/heliowatch. Or send heliowatch's tasks to one "
    "host, with a `queue` in the DAG's default_args."
)


class Mark(TypedDict):
    name: str
    made: float
    host: str
    boot: str


def local_folders(workspace: Workspace) -> dict[str, Path]:
    """By what they hold. Empty with an object store and PostgreSQL."""
    folders = {"lake": Path(workspace.folder.root)} if workspace.folder.is_local else {}
    if workspace.db.file:
        folders["SQLite database"] = workspace.db.file.parent
    return folders


def leave_mark(workspace: Workspace) -> Mark:
    mark = Mark(name=uuid.uuid4().hex, made=time.time(), host=socket.gethostname(), boot=boot_id())
    for folder in local_folders(workspace).values():
        (folder / _MARKS).mkdir(exist_ok=True)
        for old in (folder / _MARKS).iterdir():
            with suppress(FileNotFoundError):
                if old.stat().st_mtime < mark["made"] - 2 * _KEPT_SECONDS:
                    old.unlink()
        (folder / _MARKS / mark["name"]).touch()
    return mark


def check_mark(workspace: Workspace, mark: Mark) -> None:
    if time.time() - mark["made"] > _KEPT_SECONDS:
        return
    host = socket.gethostname()
    for what, folder in local_folders(workspace).items():
        if not (folder / _MARKS / mark["name"]).exists():
            raise HeliowatchError(
                f"The {what} in {folder} on {host} is not the one that this run began with on "
                f"{mark['host']}. {_REMEDY} If the store was moved or replaced, start a new run."
            )
    # Containers on one machine share its boot, and a restarted machine keeps its name.
    if workspace.db.file and host != mark["host"] and boot_id() != mark["boot"]:
        raise HeliowatchError(
            f"{mark['host']} and {host} share the SQLite database {workspace.db.file} over a "
            f"network, which would damage it. {_REMEDY}"
        )


def claim(workspace: Workspace, config: Path, is_only_fleet: bool) -> None:
    """Two files in one folder have the same `storage` by default, and would see each other."""
    with workspace.db.read() as connection:
        owner = connection.scalar(select(store.c.value).where(store.c.key == "fleet"))
    if owner == config.name:
        return
    if owner and config.with_name(owner).exists() and not is_only_fleet:
        raise HeliowatchError(
            f"{config}: storage: {workspace.fleet.storage!r} is the store of another fleet in the "
            "same folder. Give each fleet a `storage` and a `database` of its own."
        )
    with workspace.db.write() as connection:
        upsert(connection, store, [{"key": "fleet", "value": config.name}])
