"""What validation remembers of each day, so that the next night reads no history."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import FIRST, LAST, PLANTS, from_days
from heliowatch.storage.tables import checks


class Checked(NamedTuple):
    day: date
    rules: str
    """The digest of the ratings and expectations under which it was validated."""
    scales: dict[str, Any]
    """What is known of each device's units at the end of that day."""
    lateness: dict[str, float]
    """Minutes by which each source's day lagged the sun's."""


_LAST_DAYS = (
    select(checks.c.plant, func.max(checks.c.day).label("day"))
    .where(checks.c.plant.in_(PLANTS), checks.c.day < LAST)
    .group_by(checks.c.plant)
    .subquery()
)
_LAST_BEFORE = select(checks.c.plant, *(checks.c[name] for name in Checked._fields)).join(
    _LAST_DAYS, (_LAST_DAYS.c.plant == checks.c.plant) & (_LAST_DAYS.c.day == checks.c.day)
)
_LATENESS = (
    select(checks.c.plant, checks.c.day, checks.c.lateness)
    .where(checks.c.plant.in_(PLANTS), checks.c.day >= FIRST)
    .order_by(checks.c.plant, checks.c.day)
)


def record(connection: Connection, days: Iterable[tuple[str, Checked]]) -> None:
    upsert(connection, checks, [{"plant": plant, **day._asdict()} for plant, day in days])


def last_before(
    connection: Connection, plants: Sequence[str], day: date = date.max
) -> dict[str, Checked]:
    """Of those of the plants that have one."""
    rows = connection.execute(_LAST_BEFORE, {"all_of": plants, "last": day})
    return {plant: Checked(*values) for plant, *values in rows}


def lateness(
    connection: Connection, since: Mapping[str, date]
) -> dict[str, dict[date, dict[str, float]]]:
    """By plant and day."""
    found: dict[str, dict[date, dict[str, float]]] = {plant: {} for plant in since}
    for values in from_days(since):
        for plant, day, minutes in connection.execute(_LATENESS, values).all():
            found[plant][day] = minutes
    return found
