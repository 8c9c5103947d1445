"""The pictures that prove a component's fault."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from heliowatch.charts import colours
from heliowatch.charts.chart import Chart, Layer
from heliowatch.charts.day import MOST_PEERS, day_chart, hours_of, many
from heliowatch.charts.maps import Stretch
from heliowatch.domain.components import ComponentSignals
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import Readings
from heliowatch.physics.sun import tracker_angles
from heliowatch.util import wording
from heliowatch.util.robust import median

STRING_SHADES = {
    "healthy": "90% of its siblings' current or more",
    "loss-1": "75 to 90%",
    "loss-2": "50 to 75%",
    "loss-3": "15 to 50%",
    "loss-4": "Under 15%",
    "unassessed": "Too dull, or no data",
}
_FROM = 0.9, 0.75, 0.5, 0.15, -np.inf


def of_incident(readings: Readings, signals: ComponentSignals, incident: Incident) -> Chart | None:
    """A row's angle against the others', or the meter against the inverters."""
    if incident.component and incident.component == readings.plant.meter:
        return _meter(readings)
    if incident.cause in ("tracker_fault", "wind_stow") and "tracker_angle" in signals:
        return _angles(readings, signals["tracker_angle"], incident)
    return None


def string_map(
    days: Sequence[date], shares: Sequence[Mapping[str, float]]
) -> dict[str, list[Stretch]]:
    """For each string, or box that logs only its sum, a cell for each of the days."""
    names = dict.fromkeys(name for own in shares for name in own)
    with_strings = {name.rpartition("/")[0] for name in names}

    def cell(day: date, share: float | None) -> Stretch:
        if share is None:
            return Stretch("unassessed", 1, day, f"{wording.day(day)}: not measured")
        shade = [*STRING_SHADES][next(at for at, least in enumerate(_FROM) if share >= least)]
        return Stretch(shade, 1, day, f"{wording.day(day)}: {max(share, 0):.0%}")

    return {
        name: [cell(day, own.get(name)) for day, own in zip(days, shares, strict=True)]
        for name in names
        if name not in with_strings
    }


def _angles(readings: Readings, angles: np.ndarray, incident: Incident) -> Chart:
    plant, hours = readings.plant, hours_of(readings)
    rows = np.array([one.kind == "tracker" for one in plant.usable_components])
    meant = rows & [
        one.id == incident.component if incident.component else incident.device in ("", one.parent)
        for one in plant.usable_components
    ]
    nearest = np.flatnonzero(rows & ~meant)
    nearest = nearest[np.argsort(np.abs(nearest - meant.argmax()), kind="stable")[:MOST_PEERS]]
    layers = [many("Other rows", hours, angles[:, nearest])] if len(nearest) else []
    if tracker := next((one.tracker for one in plant.inverters if one.tracker), None):
        ideal = np.where(readings.elevation > 0, tracker_angles(tracker, readings.sun), np.nan)
        layers.append(Layer("dashes", "Following the sun", colours.BLUE, hours, ideal))
    label = "This row" if incident.component else "These rows"
    layers.append(Layer("line", label, colours.INK, hours, median(angles[:, meant], axis=1)))
    title = f"Tracker angle on {wording.day(readings.days[0])}"
    return day_chart(readings, title, "degrees, east is negative", layers, from_zero=False)


def _meter(readings: Readings) -> Chart:
    hours, summed = hours_of(readings), readings.values("power_ac").sum(axis=1)
    layers = [
        Layer("dashes", "Sum of the inverters", colours.BLUE, hours, summed),
        Layer("line", "Meter", colours.INK, hours, readings.values("meter_power_ac")[:, 0]),
    ]
    return day_chart(readings, f"The meter on {wording.day(readings.days[0])}", "kW", layers)
