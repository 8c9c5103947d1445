"""Detectors' daily values. A row holds a plant-day's matrix, so a year is read in one go."""

import json
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import scores


def write(connection: Connection, plant: str, detector: str, daily: pd.DataFrame) -> None:
    """Store `Scores.daily`, replacing its days."""
    numbers = daily.to_numpy("<f8", na_value=np.nan)
    devices = daily.index.get_level_values("device").to_numpy()
    codes, days = pd.factorize(daily.index.get_level_values("day"))
    rows = [
        {
            "plant": plant,
            "detector": detector,
            "day": day,
            "labels": json.dumps([devices[codes == code].tolist(), daily.columns.tolist()]),
            "numbers": numbers[codes == code].tobytes(),
        }
        for code, day in enumerate(days)
    ]
    upsert(connection, scores, rows)


def read(
    connection: Connection,
    plant: str,
    detector: str,
    first: date = date.min,
    last: date = date.max,
) -> pd.DataFrame:
    """`Scores.daily` of the period, indexed by `day` and `device`."""
    query = select(scores.c.day, scores.c.labels, scores.c.numbers).where(
        scores.c.plant == plant, scores.c.detector == detector, scores.c.day.between(first, last)
    )
    parts = []
    rows = connection.execute(query.order_by(scores.c.day))
    for labels, group in groupby(rows, lambda row: row.labels):
        devices, columns = json.loads(labels)
        days, _, blobs = zip(*group, strict=True)
        index = pd.MultiIndex.from_product([days, devices], names=["day", "device"])
        numbers = np.frombuffer(b"".join(blobs), "<f8").reshape(len(index), len(columns))
        parts.append(pd.DataFrame(numbers, index, columns))
    if not parts:
        index = pd.MultiIndex.from_arrays([[], []], names=["day", "device"])
        return pd.DataFrame({"flag": []}, index, dtype=float)
    return pd.concat(parts) if len(parts) > 1 else parts[0]


def scored_days(
    connection: Connection, plant: str, detector: str, first: date, last: date
) -> set[date]:
    query = select(scores.c.day).where(
        scores.c.plant == plant, scores.c.detector == detector, scores.c.day.between(first, last)
    )
    return set(connection.scalars(query))


def forget(connection: Connection, plant: str, since: date) -> None:
    connection.execute(delete(scores).where(scores.c.plant == plant, scores.c.day >= since))
