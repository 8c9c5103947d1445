"""What ingestion and validation found wrong with a plant's data."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from datetime import date

from sqlalchemy import Connection, delete, insert, select

from heliowatch.domain.findings import DataFinding
from heliowatch.storage.tables import findings


def replace(
    connection: Connection,
    plant: str,
    stage: str,
    days: Sequence[date | None],
    found: Iterable[DataFinding],
) -> None:
    """Put `found` in the place of the stage's findings on `days`; None is the undated ones."""
    own = delete(findings).where(findings.c.plant == plant, findings.c.stage == stage)
    connection.execute(own.where(findings.c.day.in_([day for day in days if day])))
    if None in days:
        connection.execute(own.where(findings.c.day.is_(None)))
    if rows := [{"plant": plant, "stage": stage, **asdict(finding)} for finding in found]:
        connection.execute(insert(findings), rows)


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[DataFinding]:
    """The undated findings, then those of the period in date order."""
    query = select(*(findings.c[field.name] for field in fields(DataFinding))).where(
        findings.c.plant == plant, findings.c.day.is_(None) | findings.c.day.between(first, last)
    )
    rows = connection.execute(query.order_by(findings.c.day.nulls_first(), findings.c.id))
    return [DataFinding(*row) for row in rows]
