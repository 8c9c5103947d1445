"""How each inverter-day ended: healthy, part of an incident, or not assessed."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Float, Result, Table, delete, func, insert, select

from heliowatch.storage.parameters import FIRST, LAST, PLANTS, in_periods
from heliowatch.storage.tables import assessments, meters, profiles

Losses = Sequence[tuple[tuple[str, str, date], float]]
"""Each incident's key, and the kWh that it cost the inverter on that day."""

_TEXT = ["device", "status", "reason", "cause"]
_ENERGY = ["energy_kwh", "expected_kwh", "lost_kwh", "expected_low_kwh", "expected_high_kwh"]
_NUMBERS = [column.name for column in assessments.c if isinstance(column.type, Float)]
_DROPS = [
    delete(table).where(table.c.plant.in_(PLANTS), table.c.day.between(FIRST, LAST))
    for table in (assessments, profiles, meters)
]


def write(connection: Connection, periods: Mapping[str, tuple[date, date, pd.DataFrame]]) -> None:
    """Replace the assessments of each plant from a first to a last day with its rows.

    A column that the rows lack is stored as unknown. A row without a status is the meter's.
    """
    for values in in_periods({plant: (first, last) for plant, (first, last, _) in periods.items()}):
        for drop in _DROPS:
            connection.execute(drop, values)
    alike = defaultdict(list)
    for plant, (*_, rows) in periods.items():
        for table, record in _records(rows):
            alike[table, tuple(record)].append(record | {"plant": plant})
    for (table, _), records in alike.items():
        connection.execute(insert(table), records)


def _records(rows: pd.DataFrame) -> Iterator[tuple[Table, dict[str, Any]]]:
    """Each with the table that it belongs in."""
    names, cells = rows.columns.tolist(), rows.to_numpy(object)
    blanks = np.array(["" if name in _TEXT else None for name in names], object)
    for values in np.where(pd.isna(cells), blanks, cells).tolist():
        row = dict(zip(names, values, strict=True))
        tables = [assessments] if row["status"] else [meters]
        if row["status"] and row.get("profile") is not None:
            tables.append(profiles)
        if row["status"] and "losses" in row:
            row["losses"] = _encode(row["losses"])
        for table in tables:
            yield table, {name: value for name, value in row.items() if name in table.c}


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> pd.DataFrame:
    """Each inverter-day's status and energies as the scan found them, by day and device."""
    within = assessments.c.plant == plant, assessments.c.day.between(first, last)
    return find(connection, ["day", *_TEXT, *_ENERGY], *within)


def find(
    connection: Connection, names: Sequence[str], *conditions: ColumnElement[bool]
) -> pd.DataFrame:
    """The named columns, by plant, day and device."""
    query = select(*(assessments.c[name] for name in names)).where(*conditions)
    return _frame(connection.execute(query.order_by(*assessments.primary_key)))


def devices(connection: Connection, plant: str, with_data_before: date | None = None) -> set[str]:
    """The inverters that were ever assessed, or only those that had data before a day."""
    column = assessments.c
    own = [column.plant == plant]
    if with_data_before:
        own += [column.day < with_data_before, column.energy_kwh.is_not(None)]
    return set(connection.scalars(select(column.device).where(*own).distinct()))


def rename_in_losses(connection: Connection, plant: str, ids: Mapping[str, str]) -> None:
    """The keys of incidents name their inverter."""
    for old, new in ids.items():
        before, after = (f"[{json.dumps(name)}, " for name in (old, new))
        own = assessments.c.plant == plant, assessments.c.device == new
        losses = func.replace(assessments.c.losses, before, after)
        connection.execute(assessments.update().where(*own).values(losses=losses))


def _frame(result: Result) -> pd.DataFrame:
    rows = pd.DataFrame(result.all(), columns=list(result.keys()), dtype=object)
    return rows.astype({name: float for name in _NUMBERS if name in rows})


def _encode(losses: Losses) -> str | None:
    """As shares of the day's loss, so that most days of an incident have the same text."""
    total = sum(kwh for _, kwh in losses) or 1.0
    parts = [[one, symptom, str(day), float(kwh / total)] for (one, symptom, day), kwh in losses]
    return json.dumps(parts) if parts else None


@lru_cache(maxsize=8192)
def shares(text: str) -> Losses:
    """A stored `losses`: each incident's key, and its share of the day's loss."""
    parts = json.loads(text)
    return [((one, symptom, date.fromisoformat(day)), share) for one, symptom, day, share in parts]
