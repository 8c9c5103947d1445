"""How each inverter-day ended: healthy, part of an incident, or not assessed."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Float, Result, Table, delete, func, insert, select

from heliowatch.storage.parameters import FIRST, LAST, PLANT, of
from heliowatch.storage.tables import assessments, meters, profiles

Losses = Sequence[tuple[tuple[str, str, date], float]]
"""Each incident's key, and the kWh that it cost the inverter on that day."""

_TEXT = ["device", "status", "reason", "cause"]
_ENERGY = ["energy_kwh", "expected_kwh", "lost_kwh", "expected_low_kwh", "expected_high_kwh"]
_PROFILE = ["day", "device", "profile"]
_NUMBERS = [column.name for column in assessments.c if isinstance(column.type, Float)]
_DROPS = [
    delete(table).where(table.c.plant == PLANT, table.c.day.between(FIRST, LAST))
    for table in (assessments, profiles, meters)
]


def write(connection: Connection, plant: str, first: date, last: date, rows: pd.DataFrame) -> None:
    """Replace the period's assessments. A column that `rows` lacks is stored as unknown.

    A row without a status is the meter's.
    """
    for drop in _DROPS:
        connection.execute(drop, of(plant, first, last))
    if (metered := rows["status"].isna()).any():
        _insert(connection, meters, plant, rows[metered])
        rows = rows[~metered]
    _insert(connection, assessments, plant, rows)
    if "profile" in rows:
        _insert(connection, profiles, plant, rows.loc[rows["profile"].notna(), _PROFILE])


def _insert(connection: Connection, table: Table, plant: str, rows: pd.DataFrame) -> None:
    names, cells = rows.columns.tolist(), rows.to_numpy(object)
    blanks = np.array(["" if name in _TEXT else None for name in names], object)
    cells = np.where(pd.isna(cells), blanks, cells)
    columns = {
        name: list(map(_encode, values)) if name == "losses" else values
        for name, values in zip(names, cells.T.tolist(), strict=True)
        if name in table.c
    }
    records = [
        dict(zip(columns, values, strict=True), plant=plant)
        for values in zip(*columns.values(), strict=True)
    ]
    if records:
        connection.execute(insert(table), records)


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
