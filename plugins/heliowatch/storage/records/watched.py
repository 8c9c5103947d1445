"""The plants and inverters that scans have covered, and the days that they have missed."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, tuple_, update

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import missed, watched


class Device(NamedTuple):
    plant: str
    device: str


class Spell(NamedTuple):
    """Consecutive days of a plant, with both ends included."""

    plant: str
    first_day: date
    last_day: date


def read(connection: Connection, plants: Sequence[str] | None = None) -> dict[Device, bool]:
    """For each inverter, whether its routes were notified that it has left the fleet."""
    query = select(watched).order_by(watched.c.plant, watched.c.device)
    if plants is not None:
        query = query.where(watched.c.plant.in_(plants))
    return {Device(row.plant, row.device): row.has_left for row in connection.execute(query)}


def record(connection: Connection, devices: Iterable[Device], has_left: bool) -> None:
    upsert(connection, watched, [one._asdict() | {"has_left": has_left} for one in devices])


def forget(connection: Connection, devices: Sequence[Device]) -> None:
    if devices:
        key = tuple_(watched.c.plant, watched.c.device)
        connection.execute(delete(watched).where(key.in_(devices)))


def record_missed(connection: Connection, spells: Iterable[Spell]) -> None:
    """A spell is known by its last day, which stays when a backfill takes its first days."""
    rows = [one._asdict() | {"notified": False} for one in spells]
    upsert(connection, missed, rows, update=["first_day"])


def missed_of(connection: Connection, plant: str) -> list[Spell]:
    """A backfill may have scanned their days since."""
    query = select(missed.c.plant, missed.c.first_day, missed.c.last_day)
    return [Spell(*row) for row in connection.execute(query.where(missed.c.plant == plant))]


def missed_unnotified(connection: Connection) -> list[Spell]:
    query = select(missed.c.plant, missed.c.first_day, missed.c.last_day).where(~missed.c.notified)
    return [Spell(*row) for row in connection.execute(query.order_by(missed.c.last_day))]


def mark_notified(connection: Connection, spells: Iterable[Spell]) -> None:
    for plant, _, last in spells:
        one = update(missed).where(missed.c.plant == plant, missed.c.last_day == last)
        connection.execute(one.values(notified=True))
