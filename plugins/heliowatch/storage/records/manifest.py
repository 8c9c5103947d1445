"""Which plant-days exist and how far each has come, so that no stage lists or rereads the lake."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, update

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import manifest

_BLANK = dict.fromkeys(["ingested", "validated", "samples", "scanned", "scan_settings"], "") | {
    "rows": 0,
    "rejected": 0,
}
_STALE = "stale"
"""In place of a digest, so that it differs from every one."""


class Validated(NamedTuple):
    ingested: str
    """The digest of the raw day that was validated, from `unvalidated`."""
    samples: str
    """The digest of what was kept. The day is scanned again only if this changes."""
    rows: int
    rejected: int


def mark_ingested(connection: Connection, plant: str, digests: Mapping[date, str]) -> None:
    _set(connection, plant, {day: {"ingested": digest} for day, digest in digests.items()})


def unvalidated(connection: Connection, plant: str) -> dict[date, str]:
    """Days whose raw rows are new or changed, with their digests."""
    query = select(manifest.c.day, manifest.c.ingested).where(
        manifest.c.plant == plant, manifest.c.ingested != manifest.c.validated
    )
    return {row.day: row.ingested for row in connection.execute(query.order_by(manifest.c.day))}


def mark_validated(connection: Connection, plant: str, days: Mapping[date, Validated]) -> None:
    values = {
        day: {"validated": ingested, "samples": samples, "rows": rows, "rejected": rejected}
        for day, (ingested, samples, rows, rejected) in days.items()
    }
    _set(connection, plant, values)


def revalidate(connection: Connection, plant: str, since: date = date.min) -> None:
    """Have days validated again, as after a change of the rules."""
    days = update(manifest).where(manifest.c.plant == plant, manifest.c.day >= since)
    connection.execute(days.values(validated=""))


def stored_days(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[date]:
    """The days that have samples."""
    return _days(connection, plant, manifest.c.day.between(first, last) & (manifest.c.rows > 0))


def digests(connection: Connection, plant: str, first: date, last: date) -> dict[date, str]:
    """Of the samples of each day that has some."""
    query = select(manifest.c.day, manifest.c.samples).where(
        manifest.c.plant == plant, manifest.c.day.between(first, last), manifest.c.rows > 0
    )
    return {row.day: row.samples for row in connection.execute(query.order_by(manifest.c.day))}


def digests_of_plants(
    connection: Connection, plants: Sequence[str], first: date, last: date
) -> dict[tuple[str, date], str]:
    query = select(manifest.c.plant, manifest.c.day, manifest.c.samples).where(
        manifest.c.plant.in_(plants), manifest.c.day.between(first, last), manifest.c.rows > 0
    )
    return {(plant, day): digest for plant, day, digest in connection.execute(query)}


def first_stored_day(connection: Connection, plant: str) -> date | None:
    query = select(manifest.c.day).where(manifest.c.plant == plant, manifest.c.rows > 0)
    return connection.scalar(query.order_by(manifest.c.day).limit(1))


def changed_days(connection: Connection, plant: str) -> list[date]:
    """Days whose samples the scan has not yet reckoned with."""
    return _days(connection, plant, manifest.c.samples != manifest.c.scanned)


def note_neighbours(connection: Connection, plant: str, others: Sequence[str], since: date) -> None:
    """Count among the `changed_days` those on which the samples of `others` have changed."""
    since = max(since, first_stored_day(connection, plant) or date.max)
    column = manifest.c
    query = select(column.plant, column.day, column.samples, column.neighbours).where(
        column.plant.in_([plant, *others]), column.day >= since
    )
    noted, theirs = {}, defaultdict(list)
    for row in connection.execute(query):
        if row.plant == plant:
            noted[row.day] = row.neighbours
        elif row.samples:
            theirs[row.day].append((row.plant, row.samples))
    now = {
        day: hashlib.sha256(repr(sorted(each)).encode()).hexdigest()[:12]
        for day, each in theirs.items()
    }
    changed = sorted(day for day in {*noted, *now} if noted.get(day) != now.get(day))
    _set(
        connection, plant, {day: {"neighbours": now.get(day), "scanned": _STALE} for day in changed}
    )


def neighbours_digests(
    connection: Connection, plant: str, first: date, last: date
) -> list[str | None]:
    query = select(manifest.c.neighbours).where(
        manifest.c.plant == plant, manifest.c.day.between(first, last)
    )
    return list(connection.scalars(query.order_by(manifest.c.day)))


def acknowledge(connection: Connection, plant: str, since: date) -> None:
    """Record that nothing made from older samples of these days is left."""
    changed = update(manifest).where(
        manifest.c.plant == plant, manifest.c.day >= since, manifest.c.samples != manifest.c.scanned
    )
    connection.execute(changed.values(scanned=manifest.c.samples))


def mark_scanned(connection: Connection, plant: str, days: Iterable[date], settings: str) -> None:
    _set(connection, plant, {day: {"scan_settings": settings} for day in days})


def scanned_with(connection: Connection, plant: str, first: date, last: date) -> dict[date, str]:
    """The digest of the settings under which each scanned day was scanned."""
    query = select(manifest.c.day, manifest.c.scan_settings).where(
        manifest.c.plant == plant,
        manifest.c.day.between(first, last),
        manifest.c.scan_settings != "",
    )
    return {row.day: row.scan_settings for row in connection.execute(query)}


def count_scanned(connection: Connection, plant: str) -> int:
    query = select(func.count()).where(manifest.c.plant == plant, manifest.c.scan_settings != "")
    return connection.execute(query).scalar_one()


def mark_expired(connection: Connection, plant: str, before: date) -> None:
    old = update(manifest).where(manifest.c.plant == plant, manifest.c.day < before)
    connection.execute(old.where(manifest.c.rows > 0).values(rows=0))


def _days(connection: Connection, plant: str, condition: ColumnElement[bool]) -> list[date]:
    query = select(manifest.c.day).where(manifest.c.plant == plant, condition)
    return list(connection.scalars(query.order_by(manifest.c.day)))


def _set(connection: Connection, plant: str, days: Mapping[date, Mapping[str, object]]) -> None:
    rows = [{**_BLANK, "plant": plant, "day": day, **values} for day, values in days.items()]
    upsert(connection, manifest, rows, update=list(next(iter(days.values()), ())))
