"""Where each plant's scan stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import PLANT, PLANTS, of
from heliowatch.storage.records.manifest import first_stored_day
from heliowatch.storage.tables import checkpoints, manifest, scans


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


class Standing(NamedTuple):
    state: Progress | None
    earliest: date | None
    """The first day with samples."""
    floor: date | None
    """The day of the oldest checkpoint."""


_READ = select(scans).where(scans.c.plant == PLANT)
_STANDINGS = select(
    scans,
    select(manifest.c.day)
    .where(manifest.c.plant == scans.c.plant, manifest.c.rows > 0)
    .order_by(manifest.c.day)
    .limit(1)
    .scalar_subquery(),
    select(func.min(checkpoints.c.day))
    .where(checkpoints.c.plant == scans.c.plant)
    .scalar_subquery(),
).where(scans.c.plant.in_(PLANTS))


def read(connection: Connection, plant: str) -> Progress | None:
    row = connection.execute(_READ, of(plant)).first()
    return Progress(*row) if row else None


def standings(connection: Connection, plants: Sequence[str]) -> dict[str, Standing]:
    rows = connection.execute(_STANDINGS, {"all_of": plants})
    found = {row[0]: Standing(Progress(*row[:-2]), *row[-2:]) for row in rows}
    return {
        plant: found.get(plant) or Standing(None, first_stored_day(connection, plant), None)
        for plant in plants
    }


def write(connection: Connection, *states: Progress) -> None:
    upsert(connection, scans, [vars(state) for state in states])
