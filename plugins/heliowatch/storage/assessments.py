"""How each inverter-day ended: healthy, part of an incident, or not assessed."""

import json
from collections.abc import Sequence
from datetime import date

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Float, delete, insert, select

from heliowatch.storage.tables import assessments

Losses = list[tuple[tuple[str, str, date], float]]
"""Each incident's key, and the kWh that it cost the inverter on that day."""

_TEXT = ["device", "status", "reason", "cause"]
_ENERGY = ["energy_kwh", "expected_kwh", "lost_kwh"]
_NUMBERS = [column.name for column in assessments.c if isinstance(column.type, Float)]


def write(connection: Connection, plant: str, first: date, last: date, rows: pd.DataFrame) -> None:
    """Replace the period's assessments. A column that `rows` lacks is stored as unknown."""
    period = assessments.c.day.between(first, last)
    connection.execute(delete(assessments).where(assessments.c.plant == plant, period))
    columns = {"day": rows["day"].tolist()}
    columns |= {name: rows[name].fillna("").tolist() for name in _TEXT}
    for name in rows.columns.intersection([*_NUMBERS, "reference"]):
        columns[name] = rows[name].astype(object).where(rows[name].notna(), None).tolist()
    if "losses" in rows:
        columns["losses"] = [_encode(losses) for losses in rows["losses"]]
    records = [
        dict(zip(columns, values, strict=True), plant=plant)
        for values in zip(*columns.values(), strict=True)
    ]
    if records:
        connection.execute(insert(assessments), records)


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> pd.DataFrame:
    """Each inverter-day's status and energies, in order of day and device."""
    within = assessments.c.plant == plant, assessments.c.day.between(first, last)
    return find(connection, ["day", *_TEXT, *_ENERGY], *within)


def find(
    connection: Connection, names: Sequence[str], *conditions: ColumnElement[bool]
) -> pd.DataFrame:
    """The named columns, by plant, day and device. `losses` is empty where none is recorded."""
    query = select(*(assessments.c[name] for name in names)).where(*conditions)
    rows = connection.execute(query.order_by(*assessments.primary_key)).all()
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return pd.DataFrame(
        {
            name: pd.Series(
                [_decode(text) for text in values] if name == "losses" else values,
                dtype=float if name in _NUMBERS else object,
            )
            for name, values in zip(names, columns, strict=True)
        }
    )


def _encode(losses: Losses) -> str | None:
    parts = [[device, symptom, str(day), float(kwh)] for (device, symptom, day), kwh in losses]
    return json.dumps(parts) if parts else None


def _decode(text: str | None) -> Losses:
    parts = json.loads(text) if text else ()
    return [((one, symptom, date.fromisoformat(day)), kwh) for one, symptom, day, kwh in parts]
