"""Detectors' daily values. A row holds a plant-day's matrix, so a year is read in one go."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection, bindparam, delete, select

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import FIRST, LAST, PLANTS, from_days, in_periods
from heliowatch.storage.tables import scores

_READ = (
    select(scores)
    .where(
        scores.c.plant.in_(PLANTS),
        scores.c.detector.in_(bindparam("detectors", expanding=True)),
        scores.c.day.between(FIRST, LAST),
    )
    .order_by(scores.c.detector, scores.c.day)
)
_FORGET = delete(scores).where(scores.c.plant.in_(PLANTS), scores.c.day >= FIRST)
_NOTHING = pd.DataFrame(
    {"flag": []}, pd.MultiIndex.from_arrays([[], []], names=["day", "device"]), dtype=float
)


class ScoredDay(NamedTuple):
    plant: str
    detector: str
    day: date
    labels: str
    """The devices and the columns, as JSON."""
    numbers: bytes


def write(connection: Connection, plant: str, detector: str, daily: pd.DataFrame) -> None:
    """Store `Scores.daily`, replacing its days."""
    write_days(connection, to_days(plant, detector, daily))


def write_days(connection: Connection, days: Iterable[ScoredDay]) -> None:
    upsert(connection, scores, [day._asdict() for day in days])


def read(
    connection: Connection,
    plant: str,
    detector: str,
    first: date = date.min,
    last: date = date.max,
) -> pd.DataFrame:
    """`Scores.daily` of the period, indexed by `day` and `device`."""
    return to_daily(read_days(connection, {plant: (first, last)}, [detector])[plant])


def read_days(
    connection: Connection, periods: Mapping[str, tuple[date, date]], detectors: Sequence[str]
) -> dict[str, list[ScoredDay]]:
    """By plant, the days of its period in order of detector and date."""
    found: dict[str, list[ScoredDay]] = {plant: [] for plant in periods}
    for values in in_periods(periods):
        for row in connection.execute(_READ, values | {"detectors": detectors}).all():
            found[row.plant].append(ScoredDay._make(row))
    return found


def forget(connection: Connection, since: Mapping[str, date]) -> None:
    for values in from_days(since):
        connection.execute(_FORGET, values)


def rename(connection: Connection, plant: str, ids: Mapping[str, str]) -> None:
    """A day that has values under both of an inverter's ids is left as it is."""
    own = scores.c.plant == plant
    for labels in connection.scalars(select(scores.c.labels).where(own).distinct()).all():
        devices, columns = json.loads(labels)
        renamed = [ids.get(device, device) for device in devices]
        if len(set(renamed)) == len(devices):
            alike = scores.update().where(own, scores.c.labels == labels)
            connection.execute(alike.values(labels=json.dumps([renamed, columns])))


def to_days(plant: str, detector: str, daily: pd.DataFrame) -> list[ScoredDay]:
    """In date order."""
    numbers, columns = daily.to_numpy("<f8", na_value=np.nan), daily.columns.tolist()
    index = daily.index
    at_day, at_device = index.names.index("day"), index.names.index("device")
    # A team's detector that groups by `Readings.day` gives timestamps, which equal no date.
    days = [day.date() if isinstance(day, datetime) else day for day in index.levels[at_day]]
    codes = index.codes[at_day]
    devices = np.array(index.levels[at_device].tolist(), object)[index.codes[at_device]]
    return sorted(
        ScoredDay(
            plant,
            detector,
            days[code],
            json.dumps([devices[codes == code].tolist(), columns]),
            numbers[codes == code].tobytes(),
        )
        for code in set(codes.tolist())
    )


def to_daily(stored: Sequence[ScoredDay]) -> pd.DataFrame:
    """Of one detector's days, in date order."""
    parts = []
    for labels, group in groupby(stored, lambda one: one.labels):
        _, _, days, _, blobs = zip(*group, strict=True)
        devices, columns = json.loads(labels)
        index = pd.MultiIndex.from_product([days, devices], names=["day", "device"])
        numbers = np.frombuffer(b"".join(blobs), "<f8").reshape(len(index), len(columns))
        parts.append(pd.DataFrame(numbers, index, columns, copy=True))
    if not parts:
        return _NOTHING.copy()
    return pd.concat(parts) if len(parts) > 1 else parts[0]
