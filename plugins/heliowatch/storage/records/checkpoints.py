"""The diagnosis's memory on certain mornings, from which a scan can go on or start again.

There is always one for a plant's next day to scan. It lasts until the next, unless it is kept.
"""

import zlib
from datetime import date

from pydantic_core import to_json
from sqlalchemy import Connection, delete, func, select, update

from heliowatch.diagnosis.memory import Memory
from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import LAST, PLANT, of
from heliowatch.storage.tables import checkpoints

_DROP_UNKEPT = delete(checkpoints).where(checkpoints.c.plant == PLANT, ~checkpoints.c.kept)
_LATEST = (
    select(checkpoints.c.memory)
    .where(checkpoints.c.plant == PLANT, checkpoints.c.day <= LAST)
    .order_by(checkpoints.c.day.desc())
    .limit(1)
)


def write(connection: Connection, plant: str, day: date, memory: Memory) -> None:
    # `model_dump_json` would write a NaN as null, which could never be read again.
    text = to_json(memory.model_dump(mode="json"), inf_nan_mode="constants")
    connection.execute(_DROP_UNKEPT, {"of": plant})
    row = {"plant": plant, "day": day, "kept": False, "memory": zlib.compress(text, 1)}
    upsert(connection, checkpoints, [row])


def keep(connection: Connection, plant: str, day: date) -> None:
    one = update(checkpoints).where(checkpoints.c.plant == plant, checkpoints.c.day == day)
    connection.execute(one.values(kept=True))


def read(connection: Connection, plant: str, day: date) -> Memory:
    """That of the last checkpoint up to `day`; an empty memory if there is none."""
    packed = connection.scalar(_LATEST, of(plant, last=day))
    return Memory.model_validate_json(zlib.decompress(packed)) if packed else Memory()


def last_day(connection: Connection, plant: str, up_to: date) -> date | None:
    latest = select(func.max(checkpoints.c.day))
    return connection.scalar(latest.where(checkpoints.c.plant == plant, checkpoints.c.day <= up_to))


def forget(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> None:
    period = checkpoints.c.day.between(first, last)
    connection.execute(delete(checkpoints).where(checkpoints.c.plant == plant, period))
