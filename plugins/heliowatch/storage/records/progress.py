"""Where each plant's scan stands."""

from dataclasses import asdict, dataclass
from datetime import date

from sqlalchemy import Connection, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import scans


@dataclass(frozen=True)
class Progress:
    plant: str
    first_day: date
    next_day: date
    last_day: date | None
    """The latest day ever scanned."""
    settings: str
    """A digest of the settings under which days ahead of `next_day` were trained and scored."""

    @property
    def is_rescanning(self) -> bool:
        return self.last_day is not None and self.next_day <= self.last_day


def read(connection: Connection, plant: str) -> Progress | None:
    row = connection.execute(select(scans).where(scans.c.plant == plant)).first()
    return Progress(*row) if row else None


def write(connection: Connection, progress: Progress) -> None:
    upsert(connection, scans, [asdict(progress)])
