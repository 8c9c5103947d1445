"""One day of a plant, with the curves that the scan stored for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from heliowatch.alerts.shown import ShownIncident
from heliowatch.charts import components
from heliowatch.charts.chart import Chart
from heliowatch.diagnosis.features.components.combiners import compare
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import curves
from heliowatch.storage.ids.translation import current_rows
from heliowatch.storage.registry import EXPECTATION
from heliowatch.storage.tables import assessments, incidents

_TELLING_DAYS = 7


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


def component_chart(workspace: Workspace, readings: Readings, incident: Incident) -> Chart | None:
    """The tracker rows' angles or the meter's power; None for any other incident."""
    plant = workspace.plant(readings.plant.id)
    shown = incident.cause in ("tracker_fault", "wind_stow")
    signals = Samples(workspace, plant).components(readings.days[0]) if shown else {}
    return components.of_incident(readings, signals, incident)


def string_shares(
    workspace: Workspace, plant: Plant, device: str, days: Sequence[date]
) -> list[dict[str, float]]:
    """For each day, the currents of an inverter's strings against their siblings'."""
    boxes = [
        one for one in plant.usable_components if (one.kind, one.parent) == ("combiner", device)
    ]
    samples = Samples(workspace, plant.model_copy(update={"components": boxes}))
    signals = [samples.components(day) for day in days]
    found = [compare(own, list(enumerate(boxes)), {}) for own in signals]
    # An input that carried current on any of these days is connected on all of them.
    live = {box.id: {n for one in found if one for n in one.live[box.id]} for box in boxes}
    found = [compare(own, list(enumerate(boxes)), live) for own in signals]
    return [one.shares if one else {} for one in found]


def detector_like(workspace: Workspace, name: str) -> str | None:
    """The fleet's form of a method: the default one before the published one."""
    return min((one for one in workspace.fleet.detectors if one.startswith(name)), default=None)


def stored_curves(workspace: Workspace, readings: Readings, name: str) -> dict[str, np.ndarray]:
    """A model's curves by name, each as intervals by the inverters that the plant has now."""
    rows = curves.read(workspace.lake, readings.plant.id, name, readings.days)
    rows, ids = current_rows(rows, readings.plant.current_ids), readings.plant.inverter_ids
    intervals = pd.MultiIndex.from_product([readings.sun.index, ids])
    aligned = rows.set_index(["timestamp", "device"]).reindex(intervals)
    return {curve: aligned[curve].to_numpy(float).reshape(-1, len(ids)) for curve in aligned}


def telling_day(workspace: Workspace, incident: ShownIncident, until: date | None = None) -> date:
    """The day that shows an incident best: the costliest of its last seven with samples.

    A failed inverter often sends no data, so these may lie well before the incident's end. A day
    that another incident shares would show that one too, so it is the last choice.
    """
    last = min(incident.last_seen_on, until or date.max)
    if incident.diagnosed_cause == "data_gap":
        return last
    days = _days_of(workspace, incident, last)
    days = [one for one in days if one.samples] or days
    shown = (_unshared(workspace, incident, days) or days)[-_TELLING_DAYS:]
    costliest = max(reversed(shown), key=lambda one: incident.lost_kwh and one.lost, default=None)
    return costliest.day if costliest else last


def _unshared(
    workspace: Workspace, incident: ShownIncident, days: Sequence[sa.Row]
) -> list[sa.Row]:
    column = incidents.c
    query = sa.select(column.started_on, column.last_seen_on).where(
        column.plant == incident.plant,
        column.device.in_(["", incident.device]) if incident.device else _shows_beside(incident),
        column.id != incident.id,
        column.last_seen_on >= incident.started_on,
        ~column.withdrawn,
    )
    with workspace.db.read() as connection:
        others = connection.execute(query).all()
    return [one for one in days if not any(first <= one.day <= last for first, last in others)]


def _shows_beside(incident: ShownIncident) -> sa.ColumnElement[bool]:
    """A large plant always has some inverter in trouble, which hardly shows in its sum."""
    return (incidents.c.device == "") | (incidents.c.daily_kwh > incident.daily_kwh / 4)


def days_without_data(workspace: Workspace, incident: ShownIncident) -> list[date]:
    """The incident's scanned days without usable samples of its inverter, or of its plant."""
    return [
        one.day for one in _days_of(workspace, incident, incident.last_seen_on) if not one.samples
    ]


def _days_of(workspace: Workspace, incident: ShownIncident, last: date) -> Sequence[sa.Row]:
    column = assessments.c
    query = sa.select(
        column.day,
        sa.func.count(column.energy_kwh).label("samples"),
        sa.func.coalesce(sa.func.sum(column.lost_kwh), 0).label("lost"),
    ).where(column.plant == incident.plant, column.day.between(incident.started_on, last))
    if incident.device in workspace.plant(incident.plant).inverter_ids:
        # Naming the days lets the key be used in full, however large the plant.
        days = days_between(incident.started_on, last)
        query = query.where(column.day.in_(days), column.device == incident.device)
    with workspace.db.read() as connection:
        return connection.execute(query.group_by(column.day).order_by(column.day)).all()
