"""How each inverter-day ended: healthy, part of an incident, or not assessed."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, delete, insert, select

from heliowatch.storage.tables import assessments

_TEXT = ["device", "status", "reason", "cause"]
_ENERGY = ["energy_kwh", "expected_kwh", "lost_kwh"]


def write(connection: Connection, plant: str, first: date, last: date, rows: pd.DataFrame) -> None:
    """Replace the period's assessments."""
    period = assessments.c.day.between(first, last)
    connection.execute(delete(assessments).where(assessments.c.plant == plant, period))
    columns = {"day": rows["day"].tolist()}
    columns |= {name: rows[name].fillna("").tolist() for name in _TEXT}
    columns |= {name: [None if pd.isna(kwh) else kwh for kwh in rows[name]] for name in _ENERGY}
    records = [
        dict(zip(columns, values, strict=True), plant=plant)
        for values in zip(*columns.values(), strict=True)
    ]
    if records:
        connection.execute(insert(assessments), records)


def read(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> pd.DataFrame:
    """The columns of `Diagnosis.assessments`, in order of day and device."""
    names = ["day", *_TEXT, *_ENERGY]
    query = select(*(assessments.c[name] for name in names)).where(
        assessments.c.plant == plant, assessments.c.day.between(first, last)
    )
    rows = connection.execute(query.order_by(assessments.c.day, assessments.c.device)).all()
    return pd.DataFrame(rows, columns=names).astype(dict.fromkeys(_ENERGY, float))
