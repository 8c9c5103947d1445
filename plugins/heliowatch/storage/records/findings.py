"""What ingestion and validation found wrong with a plant's data."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from datetime import date

from sqlalchemy import Connection, bindparam, delete, insert, select

from heliowatch.domain.findings import DataFinding
from heliowatch.storage.parameters import FIRST, LAST, PLANT, PLANTS, of
from heliowatch.storage.tables import findings

_c = findings.c
_COLUMNS = [_c[field.name] for field in fields(DataFinding)]
_OF_STAGE = _c.stage == bindparam("by")
_DROP = delete(findings).where(_c.plant == PLANT, _OF_STAGE)
_DROP_DAYS = _DROP.where(_c.day.in_(bindparam("days", expanding=True)))
_DROP_UNDATED = _DROP.where(_c.day.is_(None))
_READ = (
    select(*_COLUMNS)
    .where(_c.plant == PLANT, _c.day.is_(None) | _c.day.between(FIRST, LAST))
    .order_by(_c.day.nulls_first(), _c.id)
)
_UNDATED = (
    select(_c.plant, *_COLUMNS)
    .where(_c.plant.in_(PLANTS), _c.day.is_(None), _OF_STAGE)
    .order_by(_c.id)
)


def replace(
    connection: Connection,
    plant: str,
    stage: str,
    days: Sequence[date | None],
    found: Iterable[DataFinding],
) -> None:
    """Put `found` in the place of the stage's findings on `days`; None is the undated ones."""
    own = {"of": plant, "by": stage}
    if dated := [day for day in days if day]:
        connection.execute(_DROP_DAYS, own | {"days": dated})
    if None in days:
        connection.execute(_DROP_UNDATED, own)
    if rows := [{"plant": plant, "stage": stage, **asdict(finding)} for finding in found]:
        connection.execute(insert(findings), rows)


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[DataFinding]:
    """The undated findings, then those of the period in date order."""
    return [DataFinding(*row) for row in connection.execute(_READ, of(plant, first, last))]


def undated(
    connection: Connection, plants: Sequence[str], stage: str
) -> dict[str, list[DataFinding]]:
    """By plant. A stage that finds the same again need not write."""
    found: dict[str, list[DataFinding]] = {plant: [] for plant in plants}
    for plant, *values in connection.execute(_UNDATED, {"all_of": plants, "by": stage}):
        found[plant].append(DataFinding(*values))
    return found
