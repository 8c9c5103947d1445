"""What ingestion and validation found wrong with a plant's data."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from datetime import date

from sqlalchemy import Connection, bindparam, delete, insert, select

from heliowatch.domain.findings import DataFinding
from heliowatch.storage.parameters import FIRST, LAST, PLANTS, in_periods
from heliowatch.storage.tables import findings

_c = findings.c
_COLUMNS = [_c[field.name] for field in fields(DataFinding)]
_OF_STAGE = _c.stage == bindparam("by")
_DROP = delete(findings).where(_c.plant.in_(PLANTS), _OF_STAGE)
_DROP_DAYS = _DROP.where(_c.day.in_(bindparam("days", expanding=True)))
_DROP_UNDATED = _DROP.where(_c.day.is_(None))
_READ = (
    select(_c.plant, *_COLUMNS)
    .where(_c.plant.in_(PLANTS), _c.day.is_(None) | _c.day.between(FIRST, LAST))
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
    replace_all(connection, stage, [(plant, days, found)])


def replace_all(
    connection: Connection,
    stage: str,
    each: Iterable[tuple[str, Sequence[date | None], Iterable[DataFinding]]],
) -> None:
    """The same for several plants, each with its days and its findings."""
    alike, rows = defaultdict(list), []
    for plant, days, found in each:
        alike[tuple(days)].append(plant)
        rows += [{"plant": plant, "stage": stage, **asdict(finding)} for finding in found]
    for days, plants in alike.items():
        own = {"all_of": plants, "by": stage}
        if dated := [day for day in days if day]:
            connection.execute(_DROP_DAYS, own | {"days": dated})
        if None in days:
            connection.execute(_DROP_UNDATED, own)
    if rows:
        connection.execute(insert(findings), rows)


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[DataFinding]:
    """The undated findings, then those of the period in date order."""
    return read_in(connection, {plant: (first, last)})[plant]


def read_in(
    connection: Connection, periods: Mapping[str, tuple[date, date]]
) -> dict[str, list[DataFinding]]:
    """The same by plant."""
    found: dict[str, list[DataFinding]] = {plant: [] for plant in periods}
    for values in in_periods(periods):
        for plant, *finding in connection.execute(_READ, values):
            found[plant].append(DataFinding(*finding))
    return found


def undated(
    connection: Connection, plants: Sequence[str], stage: str
) -> dict[str, list[DataFinding]]:
    """By plant. A stage that finds the same again need not write."""
    found: dict[str, list[DataFinding]] = {plant: [] for plant in plants}
    for plant, *values in connection.execute(_UNDATED, {"all_of": plants, "by": stage}):
        found[plant].append(DataFinding(*values))
    return found
