"""The exports that have been seen, so that only new or changed ones are parsed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Result, bindparam, delete, select

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import PLANT, PLANTS, of
from heliowatch.storage.tables import files

ZONE = "(time zone)"
"""In place of a path: its stamp is the zone by whose days the plant's raw rows are grouped."""
_SETTINGS = "(settings {})"
"""In place of a path: its stamp is the JSON of the source's settings that have that digest."""
_MOST_PARAMETERS = 900
_STAMPS = select(files.c.plant, files.c.path, files.c.stamp).where(
    files.c.plant.in_(PLANTS), files.c.problem == ""
)
_ALL = (
    select(files.c.path, files.c.stamp, files.c.problem, files.c.details)
    .where(files.c.plant == PLANT)
    .order_by(files.c.path)
)
_SOME = _ALL.where(files.c.path.in_(bindparam("paths", expanding=True)))
_TROUBLED = (
    select(files.c.plant, *_ALL.selected_columns)
    .where(files.c.plant.in_(PLANTS))
    .where((files.c.problem != "") | files.c.details["losses"].as_string().is_not(None))
    .order_by(files.c.path)
)


@dataclass(frozen=True)
class SeenFile:
    path: str
    stamp: str
    """Changes when the file, or the way to read it, does."""
    problem: str = ""
    """Why it could not be read; empty if it was."""
    details: dict[str, Any] = field(default_factory=dict)
    """What ingestion wants to remember of it, as JSON."""


def stamps(connection: Connection, plants: Sequence[str]) -> dict[str, dict[str, str]]:
    """By plant and path, of the files that were read whole. `seen` is too slow for this."""
    found: dict[str, dict[str, str]] = {plant: {} for plant in plants}
    for plant, path, stamp in connection.execute(_STAMPS, {"all_of": plants}).all():
        found[plant][path] = stamp
    return found


def seen(
    connection: Connection, plant: str, paths: Sequence[str] | None = None
) -> dict[str, SeenFile]:
    """Those at `paths`, or all."""
    if paths is None or len(paths) > _MOST_PARAMETERS:
        return _by_path(connection.execute(_ALL, of(plant)))
    return _by_path(connection.execute(_SOME, {"of": plant, "paths": paths}))


def troubled(connection: Connection, plants: Sequence[str]) -> dict[str, list[SeenFile]]:
    """By plant: those with a problem, or with `losses` among their details."""
    found: dict[str, list[SeenFile]] = {plant: [] for plant in plants}
    for plant, *values in connection.execute(_TROUBLED, {"all_of": plants}):
        found[plant].append(SeenFile(*values))
    return found


def _by_path(rows: Result) -> dict[str, SeenFile]:
    return {row[0]: SeenFile(*row) for row in rows.all()}


def record(connection: Connection, plant: str, entries: Iterable[SeenFile]) -> None:
    record_all(connection, {plant: entries})


def record_all(connection: Connection, entries: Mapping[str, Iterable[SeenFile]]) -> None:
    rows = [{"plant": plant, **vars(entry)} for plant, own in entries.items() for entry in own]
    upsert(connection, files, rows)


def settings_path(digest: str) -> str:
    return _SETTINGS.format(digest)


def forget(connection: Connection, plant: str, paths: Iterable[str]) -> None:
    for path in paths:
        connection.execute(delete(files).where(files.c.plant == plant, files.c.path == path))
