"""The diagnosis's memory on certain mornings, from which a scan can go on or start again.

There is always one for a plant's next day to scan. It lasts until the next, unless it is kept.
"""

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import date

from pydantic_core import to_json
from sqlalchemy import Connection, Row, delete, select, update

from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import FIRST, LAST, PLANT, PLANTS, from_days, of
from heliowatch.storage.tables import checkpoints
from heliowatch.upgrade.memory import upgraded
from heliowatch.util.errors import Trouble

_DROP_UNKEPT = delete(checkpoints).where(checkpoints.c.plant.in_(PLANTS), ~checkpoints.c.kept)
_ON_DAY = select(checkpoints).where(checkpoints.c.plant.in_(PLANTS), checkpoints.c.day == FIRST)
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
    write_all(connection, {(plant, day): memory})


def write_all(connection: Connection, memories: Mapping[tuple[str, date], Memory]) -> None:
    """One for each plant."""
    connection.execute(_DROP_UNKEPT, {"all_of": [plant for plant, _ in memories]})
    rows = [
        {"plant": plant, "day": day, "kept": False, "memory": _pack(memory)}
        for (plant, day), memory in memories.items()
    ]
    upsert(connection, checkpoints, rows)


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
    return _unpack(plant, row) if row else Memory()


def read_undamaged(connection: Connection, days: Mapping[str, date]) -> dict[str, Memory]:
    """Of the plants that have one for their very day. `read` says what is wrong with the rest."""
    found = {}
    for values in from_days(days):
        for row in connection.execute(_ON_DAY, values):
            with suppress(Damaged):
                found[row.plant] = _unpack(row.plant, row)
    return found


def days(connection: Connection, plant: str) -> list[date]:
    """In order."""
    own = select(checkpoints.c.day).where(checkpoints.c.plant == plant)
    return list(connection.scalars(own.order_by(checkpoints.c.day)))


def forget(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> None:
    period = checkpoints.c.day.between(first, last)
    connection.execute(delete(checkpoints).where(checkpoints.c.plant == plant, period))


def _unpack(plant: str, row: Row) -> Memory:
    try:
        return Memory.model_validate(upgraded(json.loads(zlib.decompress(row.memory))))
    except (zlib.error, TypeError, ValueError):
        raise Damaged(plant, row.day) from None


def _pack(memory: Memory) -> bytes:
    # `model_dump_json` would write a NaN as null, which could never be read again.
    return zlib.compress(to_json(memory.model_dump(mode="json"), inf_nan_mode="constants"), 1)
