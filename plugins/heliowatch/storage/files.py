"""The exports that have been seen, so that only new or changed ones are parsed."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlalchemy import Connection, delete, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import files


@dataclass(frozen=True)
class SeenFile:
    path: str
    stamp: str
    """Changes when the file, or the way to read it, does."""
    problem: str = ""
    """Why it could not be read; empty if it was."""
    details: dict[str, Any] = field(default_factory=dict)
    """What ingestion wants to remember of it, as JSON."""


def seen(connection: Connection, plant: str) -> dict[str, SeenFile]:
    columns = files.c.path, files.c.stamp, files.c.problem, files.c.details
    rows = connection.execute(select(*columns).where(files.c.plant == plant))
    return {row.path: SeenFile(*row) for row in rows}


def record(connection: Connection, plant: str, entries: Iterable[SeenFile]) -> None:
    upsert(connection, files, [{"plant": plant, **asdict(entry)} for entry in entries])


def forget(connection: Connection, plant: str, paths: Iterable[str]) -> None:
    for path in paths:
        connection.execute(delete(files).where(files.c.plant == plant, files.c.path == path))
