"""The exports that have been seen, so that only new or changed ones are parsed."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, select, true

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import files

_MOST_PARAMETERS = 900


@dataclass(frozen=True)
class SeenFile:
    path: str
    stamp: str
    """Changes when the file, or the way to read it, does."""
    problem: str = ""
    """Why it could not be read; empty if it was."""
    details: dict[str, Any] = field(default_factory=dict)
    """What ingestion wants to remember of it, as JSON."""


def stamps(connection: Connection, plant: str) -> dict[str, str]:
    """Of the files that were read whole. Years of daily files make `seen` too slow for this."""
    query = select(files.c.path, files.c.stamp).where(files.c.plant == plant, files.c.problem == "")
    return {path: stamp for path, stamp in connection.execute(query).all()}  # noqa: C416


def seen(
    connection: Connection, plant: str, paths: Sequence[str] | None = None
) -> dict[str, SeenFile]:
    """Those at `paths`, or all."""
    few = paths is not None and len(paths) <= _MOST_PARAMETERS
    return _read(connection, plant, files.c.path.in_(paths or []) if few else true())


def troubled(connection: Connection, plant: str) -> dict[str, SeenFile]:
    """Those with a problem, or with `losses` among their details."""
    has_losses = files.c.details["losses"].as_string().is_not(None)
    return _read(connection, plant, (files.c.problem != "") | has_losses)


def _read(
    connection: Connection, plant: str, condition: ColumnElement[bool]
) -> dict[str, SeenFile]:
    columns = files.c.path, files.c.stamp, files.c.problem, files.c.details
    query = select(*columns).where(files.c.plant == plant, condition).order_by(files.c.path)
    return {row.path: SeenFile(*row) for row in connection.execute(query)}


def record(connection: Connection, plant: str, entries: Iterable[SeenFile]) -> None:
    upsert(connection, files, [{"plant": plant, **asdict(entry)} for entry in entries])


def forget(connection: Connection, plant: str, paths: Iterable[str]) -> None:
    for path in paths:
        connection.execute(delete(files).where(files.c.plant == plant, files.c.path == path))
