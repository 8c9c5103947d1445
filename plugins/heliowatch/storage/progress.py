"""Where each plant's scan stands, and the memory from which it can go on or start again."""

import zlib
from dataclasses import asdict, dataclass
from datetime import date

from sqlalchemy import Connection, delete, func, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import checkpoints, scans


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


def memory(connection: Connection, plant: str, day: date) -> str:
    """The scan's memory, as JSON, on the morning of the last checkpoint up to `day`."""
    query = select(checkpoints.c.memory).where(
        checkpoints.c.plant == plant, checkpoints.c.day <= day
    )
    packed = connection.scalar(query.order_by(checkpoints.c.day.desc()).limit(1))
    return zlib.decompress(packed).decode() if packed else "{}"


def checkpoint(connection: Connection, plant: str, day: date, memory: str, kept: bool) -> None:
    """Store the memory for the morning of `day`. One that is not `kept` lasts until the next."""
    connection.execute(delete(checkpoints).where(checkpoints.c.plant == plant, ~checkpoints.c.kept))
    row = {"plant": plant, "day": day, "kept": kept, "memory": zlib.compress(memory.encode(), 1)}
    upsert(connection, checkpoints, [row])


def checkpoint_before(connection: Connection, plant: str, day: date) -> date | None:
    """The last checkpoint that is not after `day`."""
    latest = select(func.max(checkpoints.c.day))
    return connection.scalar(latest.where(checkpoints.c.plant == plant, checkpoints.c.day <= day))


def oldest_checkpoint(connection: Connection, plant: str) -> date | None:
    oldest = select(func.min(checkpoints.c.day))
    return connection.scalar(oldest.where(checkpoints.c.plant == plant))


def forget_checkpoints(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> None:
    period = checkpoints.c.day.between(first, last)
    connection.execute(delete(checkpoints).where(checkpoints.c.plant == plant, period))
