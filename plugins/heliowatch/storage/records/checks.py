"""What validation remembers of each day, so that the next night reads no history."""

from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import checks


class Checked(NamedTuple):
    day: date
    rules: str
    """The digest of the ratings and expectations under which it was validated."""
    scales: dict[str, Any]
    """What is known of each device's units at the end of that day."""
    lateness: dict[str, float]
    """Minutes by which each source's day lagged the sun's."""


def record(connection: Connection, plant: str, days: Iterable[Checked]) -> None:
    upsert(connection, checks, [{"plant": plant, **day._asdict()} for day in days])


def last_before(connection: Connection, plant: str, day: date = date.max) -> Checked | None:
    query = select(*(checks.c[name] for name in Checked._fields))
    query = query.where(checks.c.plant == plant, checks.c.day < day)
    row = connection.execute(query.order_by(checks.c.day.desc()).limit(1)).first()
    return Checked(*row) if row else None


def lateness(connection: Connection, plant: str, since: date) -> dict[date, dict[str, float]]:
    query = select(checks.c.day, checks.c.lateness)
    query = query.where(checks.c.plant == plant, checks.c.day >= since).order_by(checks.c.day)
    return {row.day: row.lateness for row in connection.execute(query)}
