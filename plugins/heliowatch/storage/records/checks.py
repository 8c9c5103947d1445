"""What validation remembers of each day, so that the next night reads no history."""

import json
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, Text, cast, select

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import FIRST, LAST, PLANT, of
from heliowatch.storage.tables import checks


class Checked(NamedTuple):
    day: date
    rules: str
    """The digest of the ratings and expectations under which it was validated."""
    scales: dict[str, Any]
    """What is known of each device's units at the end of that day."""
    lateness: dict[str, float]
    """Minutes by which each source's day lagged the sun's."""


_LAST_BEFORE = (
    select(*(checks.c[name] for name in Checked._fields))
    .where(checks.c.plant == PLANT, checks.c.day < LAST)
    .order_by(checks.c.day.desc())
    .limit(1)
)
_LATENESS = (
    select(checks.c.day, cast(checks.c.lateness, Text))
    .where(checks.c.plant == PLANT, checks.c.day >= FIRST)
    .order_by(checks.c.day)
)


def record(connection: Connection, plant: str, days: Iterable[Checked]) -> None:
    upsert(connection, checks, [{"plant": plant, **day._asdict()} for day in days])


def last_before(connection: Connection, plant: str, day: date = date.max) -> Checked | None:
    row = connection.execute(_LAST_BEFORE, of(plant, last=day)).first()
    return Checked(*row) if row else None


def lateness(connection: Connection, plant: str, since: date) -> dict[date, dict[str, float]]:
    rows = connection.execute(_LATENESS, of(plant, since)).all()
    # Parsed as one text, which is ten times as fast as a year of small ones.
    values = json.loads(f"[{','.join(text for _, text in rows)}]")
    return dict(zip((day for day, _ in rows), values, strict=True))
