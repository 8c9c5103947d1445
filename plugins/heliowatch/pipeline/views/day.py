"""One day of a plant, with the curves that the scan stored for it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.alerts.case import IncidentCase
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.readings import Readings
from heliowatch.storage import curves
from heliowatch.storage.registry import EXPECTATION
from heliowatch.storage.tables import assessments


@dataclass(frozen=True)
class Day:
    readings: Readings
    """With `expected_power`, if the day was scanned."""
    baselines: dict[str, np.ndarray]


def load_day(workspace: Workspace, plant: Plant, day: date) -> Day:
    readings = Samples(workspace, plant).readings([day])
    readings = readings.with_signals(**stored_curves(workspace, readings, EXPECTATION))
    name = detector_like(workspace, "dual_baseline")
    return Day(readings, stored_curves(workspace, readings, name) if name else {})


def detector_like(workspace: Workspace, name: str) -> str | None:
    """The fleet's form of a method: the default one before the published one."""
    return min((one for one in workspace.fleet.detectors if one.startswith(name)), default=None)


def stored_curves(workspace: Workspace, readings: Readings, name: str) -> dict[str, np.ndarray]:
    """Slots by inverters, for the inverters that the plant has now."""
    rows = curves.read(workspace.lake, readings.plant.id, name, readings.days)
    ids = readings.plant.inverter_ids
    slots = pd.MultiIndex.from_product([readings.sun.index, ids])
    aligned = rows.set_index(["timestamp", "device"]).reindex(slots)
    return {curve: aligned[curve].to_numpy(float).reshape(-1, len(ids)) for curve in aligned}


def telling_day(workspace: Workspace, case: IncidentCase, until: date | None = None) -> date:
    """The day that shows an incident best: the costliest of its last week, else its last."""
    column = assessments.c
    last = min(case.last_seen_on, until or date.max)
    first = max(case.started_on, last - 6 * DAY)
    lost = sa.func.sum(column.lost_kwh)
    query = sa.select(column.day).where(column.plant == case.plant, column.day.between(first, last))
    query = query.where(column.device == case.device) if case.device else query
    query = query.group_by(column.day).having(lost > 0).order_by(lost.desc()).limit(1)
    with workspace.db.read() as connection:
        return (case.lost_kwh > 0 and connection.scalar(query)) or last
