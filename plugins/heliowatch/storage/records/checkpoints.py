"""The diagnosis's memory on certain mornings, from which a scan can go on or start again.

There is always one for a plant's next day to scan. It lasts until the next, unless it is kept.
"""

import zlib
from datetime import date

from pydantic_core import to_json
from sqlalchemy import Connection, delete, select, update

from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import LAST, PLANT, of
from heliowatch.storage.tables import checkpoints
from heliowatch.util.errors import Trouble

_DROP_UNKEPT = delete(checkpoints).where(checkpoints.c.plant == PLANT, ~checkpoints.c.kept)
_LATEST = (
    select(checkpoints.c.day, checkpoints.c.memory)
    .where(checkpoints.c.plant == PLANT, checkpoints.c.day <= LAST)
    .order_by(checkpoints.c.day.desc())
    .limit(1)
)


class Damaged(Trouble):
    def __init__(self, plant: str, day: date) -> None:
        super().__init__(f"The checkpoint of {plant} for {day} is damaged.")
        self.day = day


def write(connection: Connection, plant: str, day: date, memory: Memory) -> None:
    connection.execute(_DROP_UNKEPT, {"of": plant})
    row = {"plant": plant, "day": day, "kept": False, "memory": _pack(memory)}
    upsert(connection, checkpoints, [row])


def rewrite(connection: Connection, plant: str, day: date, memory: Memory) -> None:
    """Change one that exists, and leave the others alone."""
    one = update(checkpoints).where(checkpoints.c.plant == plant, checkpoints.c.day == day)
    connection.execute(one.values(memory=_pack(memory)))


def keep(connection: Connection, plant: str, day: date) -> None:
    one = update(checkpoints).where(checkpoints.c.plant == plant, checkpoints.c.day == day)
    connection.execute(one.values(kept=True))


def read(connection: Connection, plant: str, day: date) -> Memory:
    """That of the last checkpoint up to `day`; an empty memory if there is none."""
    row = connection.execute(_LATEST, of(plant, last=day)).first()
    try:
        return Memory.model_validate_json(zlib.decompress(row.memory)) if row else Memory()
    except (zlib.error, TypeError, ValueError):
        raise Damaged(plant, row.day if row else day) from None


def days(connection: Connection, plant: str) -> list[date]:
    """In order."""
    own = select(checkpoints.c.day).where(checkpoints.c.plant == plant)
    return list(connection.scalars(own.order_by(checkpoints.c.day)))


def forget(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> None:
    period = checkpoints.c.day.between(first, last)
    connection.execute(delete(checkpoints).where(checkpoints.c.plant == plant, period))


def _pack(memory: Memory) -> bytes:
    # `model_dump_json` would write a NaN as null, which could never be read again.
    return zlib.compress(to_json(memory.model_dump(mode="json"), inf_nan_mode="constants"), 1)
