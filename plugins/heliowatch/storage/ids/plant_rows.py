"""All of a plant's rows in the database."""

from datetime import date

import sqlalchemy as sa

from heliowatch.storage import tables
from heliowatch.storage.tables import incidents, manifest, models, outbox, scans
from heliowatch.util.slug import slug

_BY_PLANT = [table for table in tables.metadata.sorted_tables if "plant" in table.c]
_MONTH = len("month 2024-05 ")
"""The occasion of a monthly report, its revision or its draft goes on with the plant's id."""


def stored_period(connection: sa.Connection, plant: str) -> tuple[date, date] | None:
    """The first and last day for which anything was ingested, or else scanned."""
    ends = sa.select(sa.func.min(manifest.c.day), sa.func.max(manifest.c.day))
    own = manifest.c.plant == plant, manifest.c.ingested != ""
    first, last = connection.execute(ends.where(*own)).one()
    scanned = sa.select(scans.c.first_day, scans.c.last_day).where(scans.c.plant == plant)
    if first is None:
        first, last = connection.execute(scanned).first() or (None, None)
    return (first, last) if first and last else None


def exist(connection: sa.Connection, plant: str) -> bool:
    found = (sa.exists().where(table.c.plant == plant) for table in _BY_PLANT)
    return bool(connection.scalar(sa.select(sa.or_(*found))))


def move(connection: sa.Connection, old: str, new: str) -> None:
    """`new` has no data, but may have rows such as the outcome of a run that found none."""
    remove(connection, new)
    for table in _BY_PLANT:
        connection.execute(table.update().where(table.c.plant == old).values(plant=new))
    file = sa.func.replace(models.c.file, f"models/{slug(old)}/", f"models/{slug(new)}/")
    connection.execute(models.update().where(models.c.plant == new).values(file=file))
    occasion = sa.func.substr(outbox.c.occasion, 1, _MONTH, type_=sa.Text) + new
    connection.execute(outbox.update().where(_is_report_of(old)).values(occasion=occasion))


def remove(connection: sa.Connection, plant: str) -> None:
    own = sa.select(incidents.c.id).where(incidents.c.plant == plant)
    for table in tables.verdicts, tables.told:
        connection.execute(table.delete().where(table.c.incident.in_(own)))
    connection.execute(outbox.delete().where(_is_report_of(plant)))
    for table in _BY_PLANT:
        connection.execute(table.delete().where(table.c.plant == plant))


def _is_report_of(plant: str) -> sa.ColumnElement[bool]:
    occasion = outbox.c.occasion
    kinds = (occasion.startswith(kind) for kind in ("month ", "rev", "draft "))
    return sa.or_(*kinds) & (sa.func.substr(occasion, _MONTH + 1) == plant)
