"""What the store remembers of the ids of a plant and its inverters. Most plants have no record."""

from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel
from sqlalchemy import Connection, delete, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import store

_PREFIX = "ids of "


class Ids(BaseModel):
    renamed_to: str = ""
    """The id under which the plant's data now lies. Such a record holds nothing else."""
    applied: tuple[list[str], dict[str, str]] = ([], {})
    """The previous ids of the plant and of its inverters, as they were last acted on."""
    inverters: dict[str, str] = {}
    """Ids under which the lake holds an inverter's history, and the id that it has now."""
    unlisted: dict[str, date] = {}
    """Inverters that have left fleet.yaml, and the first day that was scanned without each."""


def read(connection: Connection, plants: Iterable[str] | None = None) -> dict[str, Ids]:
    """Of those of the plants that have a record; by default of all."""
    key = store.c.key
    chosen = key.startswith(_PREFIX) if plants is None else key.in_([_PREFIX + p for p in plants])
    rows = connection.execute(select(key, store.c.value).where(chosen))
    return {name.removeprefix(_PREFIX): Ids.model_validate_json(text) for name, text in rows}


def of(connection: Connection, plant: str) -> Ids:
    return read(connection, [plant]).get(plant) or Ids()


def write(connection: Connection, plant: str, ids: Ids) -> None:
    if ids == Ids():
        connection.execute(delete(store).where(store.c.key == _PREFIX + plant))
    else:
        text = ids.model_dump_json(exclude_defaults=True)
        upsert(connection, store, [{"key": _PREFIX + plant, "value": text}])
