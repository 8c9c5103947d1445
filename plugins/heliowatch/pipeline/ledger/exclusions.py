"""A plant's excluded time: finding it, and marking it on a month's inverter-days."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.domain.contract import Exclusion
from heliowatch.domain.readings import INTERVAL
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, midnight
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.profiles import INTERVALS, Marks
from heliowatch.storage import tables
from heliowatch.storage.contract import exclusions

_INTERVAL_SECONDS = INTERVAL.total_seconds()


def find(
    workspace: Workspace, plants: Sequence[Plant], first: date, last: date
) -> dict[str, list[Exclusion]]:
    """By plant, those that reach into its local days; with the times of logged grid outages."""
    column = tables.exclusions.c
    start, end = (datetime.combine(day, time(), UTC) for day in (first - DAY, last + 2 * DAY))
    with workspace.db.read() as connection:
        ids = [plant.id for plant in plants]
        found = exclusions.read(connection, ids, column.ends_at > start, column.starts_at < end)
    return {
        plant.id: [
            replace(one, inverters=[plant.current_ids.get(name, name) for name in one.inverters])
            for one in found[plant.id]
            if _reaches(one, plant, first, last)
        ]
        for plant in plants
        if plant.id in found
    }


def marks(
    workspace: Workspace,
    plants: Sequence[Plant],
    days: pd.DataFrame,
    found: Mapping[str, Sequence[Exclusion]],
) -> Marks:
    """The excluded intervals of `days`. An interval lies in an exclusion if its middle does."""
    masks = np.zeros((2, len(days), INTERVALS), bool)
    least, noon = np.full((2, len(days)), np.nan)
    special = [p for p in plants if found.get(p.id) or p.contract.min_irradiance is not None]
    rows_of = days.groupby("plant").indices if special else {}
    for plant in (one for one in special if one.id in rows_of):
        rows = np.asarray(rows_of[plant.id])
        number, dates = pd.factorize(days["day"].iloc[rows])
        midnights = np.array([midnight(plant, day).timestamp() for day in dates])
        middles = midnights[:, None] + (np.arange(INTERVALS) + 0.5) * _INTERVAL_SECONDS
        least[rows] = plant.contract.min_irradiance
        solar_noon = 43_200 - 240 * plant.longitude
        noon[rows] = ((solar_noon - midnights) % 86_400 / _INTERVAL_SECONDS)[number]
        for one in found.get(plant.id, ()):
            inside = (middles >= one.starts_at.timestamp()) & (middles < one.ends_at.timestamp())
            own = np.flatnonzero(inside.any(axis=1)[number])
            if one.inverters:
                own = own[days["device"].iloc[rows[own]].isin(one.inverters)]
            masks[int(one.source == "grid_outage"), rows[own]] |= inside[number[own]]
    timed = np.asarray(masks.any(axis=(0, 2)))
    rows = np.flatnonzero(timed | ~np.isnan(least))
    profiles = _profiles(workspace, days.iloc[rows]) if len(rows) else []
    # The irradiance of a day without a profile is not known.
    usable = timed[rows] | np.array([one is not None for one in profiles], bool)
    rows, profiles = rows[usable], [one for one, use in zip(profiles, usable, strict=True) if use]
    return Marks(rows, masks[0, rows], masks[1, rows], least[rows], noon[rows], profiles)


def _profiles(workspace: Workspace, days: pd.DataFrame) -> list[bytes | None]:
    column = tables.profiles.c
    plants, dates, devices = (days[name].tolist() for name in ("plant", "day", "device"))
    query = sa.select(tables.profiles).where(
        column.plant.in_(set(plants)), column.day.in_(set(dates)), column.device.in_(set(devices))
    )
    with workspace.db.read() as connection:
        found = {
            (plant, day, device): one for plant, day, device, one in connection.execute(query).all()
        }
    return [found.get(key) for key in zip(plants, dates, devices, strict=True)]


def _reaches(exclusion: Exclusion, plant: Plant, first: date, last: date) -> bool:
    start, end = midnight(plant, first), midnight(plant, last + DAY)
    return exclusion.starts_at < end and exclusion.ends_at > start
