"""The monthly reports that were issued. Rows are only ever added."""

import zlib
from dataclasses import asdict, dataclass, fields
from datetime import UTC, date, datetime

import sqlalchemy as sa

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import reports

_WAITING = 0
"""The revision of a row that only notes that its month has fallen due."""


@dataclass(frozen=True)
class Report:
    plant: str
    month: date
    revision: int
    issued_at: datetime
    issued_by: str
    """Empty where the monthly DAG issued it."""
    changes: list[str]
    """Since the revision before, in sentences."""
    statement: dict[str, str]
    """The plant's figures as the report writes them, by their labels."""
    sums: dict[str, float | None]
    """The plant's sums, from which the contract year is added up."""


def read(
    connection: sa.Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[Report]:
    """Those of the months that begin in the period, oldest first."""
    query = sa.select(*(reports.c[field.name] for field in fields(Report))).where(
        reports.c.plant == plant,
        reports.c.month.between(first, last),
        reports.c.revision > _WAITING,
    )
    return [Report(*row) for row in connection.execute(query.order_by(*reports.primary_key))]


def html(connection: sa.Connection, report: Report) -> str:
    key = [column == getattr(report, column.name) for column in reports.primary_key]
    stored = connection.execute(sa.select(reports.c.html).where(*key)).scalar_one()
    return zlib.decompress(stored).decode()


def add(connection: sa.Connection, report: Report, text: str) -> None:
    """Does nothing if that revision exists."""
    upsert(connection, reports, [asdict(report) | {"html": zlib.compress(text.encode())}], [])


def note_waiting(connection: sa.Connection, plant: str, month: date) -> None:
    add(connection, Report(plant, month, _WAITING, datetime.now(UTC), "", [], {}, {}), "")


def months(connection: sa.Connection, plant: str, first: date, last: date) -> list[date]:
    """Those that were issued, or that wait to be complete."""
    own = reports.c.plant == plant, reports.c.month.between(first, last)
    return sorted(connection.scalars(sa.select(reports.c.month).where(*own).distinct()))
