"""What the counters of inverters and meters show of the gaps in a period."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

import pandas as pd
import sqlalchemy as sa

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.counter import Bridged, CounterDay, bridge
from heliowatch.storage.tables import HAS_GAP, assessments

Key = tuple[str, date, str]
"""A plant, a day and a device."""


def bridged(
    workspace: Workspace,
    plants: Sequence[Plant],
    first: date,
    last: date,
    devices: Sequence[str] | None = None,
    table: sa.Table = assessments,
) -> dict[Key, Bridged]:
    """The kWh that a counter shows for a day's missing intervals, for the days that have any.

    A gap at an end of the period is followed to its own end.
    """
    by_id = {plant.id: plant for plant in plants}
    own = [table.c.plant.in_(by_id), *([table.c.device.in_(devices)] if devices else [])]
    ends = max(first, date.min + DAY) - DAY, min(last, date.max - DAY) + DAY
    with workspace.db.read() as connection:
        found = _around_gaps(connection, table, *own, table.c.day.between(*ends))
        beyond = {
            device
            for (_, device), days in found.items()
            if any(one.has_gap and one.day in ends for one in days)
        }
        if beyond:
            found |= _around_gaps(connection, table, *own, table.c.device.in_(beyond))
    ratings = {(p.id, one.id): one for p in plants for one in p.inverters} if found else {}
    result: dict[Key, Bridged] = {}
    for (plant, device), days in found.items():
        dc_kw = ratings.get((plant, device), by_id[plant]).dc_kw_on(days[-1].day)
        for day, (kwh, vouched) in bridge(days, dc_kw):
            if first <= day <= last:
                before = result.get((plant, day, device), Bridged(vouched=True))
                result[plant, day, device] = Bridged(before.kwh + kwh, before.vouched and vouched)
    return result


def with_counted(days: pd.DataFrame, found: dict[Key, Bridged]) -> pd.DataFrame:
    """`days` with `counted_kwh`, all that is known to have been produced, and `vouched`."""
    measured = days[days.columns.intersection(["energy_kwh", "measured_kwh"])].max(axis=1)
    if not found:
        return days.assign(counted_kwh=measured, vouched=False)
    keys = zip(*(days[name].tolist() for name in ("plant", "day", "device")), strict=True)
    own = pd.DataFrame([found.get(key, (0.0, False)) for key in keys], days.index, Bridged._fields)
    counted = measured.mask(own["kwh"] > 0, measured.fillna(0) + own["kwh"])
    return days.assign(counted_kwh=counted, vouched=own["vouched"])


def _around_gaps(
    connection: sa.Connection, table: sa.Table, *conditions: sa.ColumnElement[bool]
) -> dict[tuple[str, str], list[CounterDay]]:
    """By plant and device: the days with a gap, and the day on either side."""
    gap = sa.select(*table.c["plant", "day", "device"]).where(HAS_GAP, *conditions).subquery()
    near = table.alias().c
    before, after = [
        sa.func.date(gap.c.day, f"{step} day")
        if connection.dialect.name == "sqlite"
        else gap.c.day + sa.literal_column(f"({step})", sa.Integer)
        for step in (-1, 1)
    ]
    has_gap = sa.func.max(sa.case((near.day == gap.c.day, 1), else_=0))
    keys, values = near["plant", "device", "day"], near[CounterDay._fields[2:]]
    query = sa.select(*keys, has_gap, *values).where(
        near.plant == gap.c.plant, near.device == gap.c.device, near.day.between(before, after)
    )
    rows = connection.execute(query.group_by(*keys, *values).order_by(*keys))
    return {
        key: [CounterDay._make(row[2:]) for row in own]
        for key, own in groupby(rows, lambda row: (row[0], row[1]))
    }
