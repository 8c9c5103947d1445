"""The evidence on one inverter-day, for the inverter and incident views."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.alerts.shown import ShownIncident
from heliowatch.charts import components as component_charts
from heliowatch.charts import day as day_charts
from heliowatch.charts import maps
from heliowatch.charts import period as period_charts
from heliowatch.detectors.som.calibration import calibration_map
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.queries.day import (
    component_chart,
    days_without_data,
    detector_like,
    load_day,
    stored_curves,
    string_shares,
    telling_day,
)
from heliowatch.pipeline.queries.degradation import degradation
from heliowatch.pipeline.queries.incidents import Filter, assignees, today
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.verdicts import UNDOABLE
from heliowatch.web.views.opinions import of_device, opinion, what_happened
from heliowatch.web.views.paging import Context, incident_page
from heliowatch.web.views.soiling import soiling

# The trends' reach around the day shown.
_BEFORE = 52 * DAY
_AFTER = 7 * DAY
_FURTHEST = 182 * DAY


def of_inverter(
    workspace: Workspace, plant: Plant, device: str, day: date, scope: Filter
) -> Context:
    chosen = replace(scope, plant=plant.id, device=device)
    return {
        "inverter": plant.inverters[plant.inverter_ids.index(device)],
        "incidents": incident_page(workspace, chosen, "newest"),
        "soiling": soiling(Period(workspace, plant, day, day), device),
        "degradation": degradation(workspace, plant, day, device),
        **_evidence(workspace, plant, device, day),
    }


def of_incident(
    workspace: Workspace,
    incident: ShownIncident,
    day: date | None = None,
    until: date | None = None,
) -> Context:
    """On `day`, or else on its most telling day up to `until`."""
    plant = workspace.plant(incident.plant)
    day = day or telling_day(workspace, incident, until)
    reviews = verdicts.history(workspace, incident.id)
    undone = {one.undoes for one in reviews}
    return {
        "incident": incident,
        "reviews": {one.id: one for one in reviews},
        "undone": undone,
        "undoable": {one.id for one in reviews if one.action in UNDOABLE} - undone,
        "assignees": assignees(workspace),
        "days_without_data": days_without_data(workspace, incident),
        "today": today(),
        "strings": _strings(workspace, plant, incident, day),
        **_evidence(workspace, plant, incident.device, day, incident),
    }


def _evidence(
    workspace: Workspace,
    plant: Plant,
    device: str,
    day: date,
    incident: ShownIncident | None = None,
) -> Context:
    marked = (incident.started_on, incident.last_seen_on) if incident else (day, day)
    shown = load_day(workspace, plant, day)
    first = incident and (
        component_chart(workspace, shown.readings, incident)
        or day_charts.beyond_power(shown.readings, incident)
    )
    # For a sensor, or an inverter that has left fleet.yaml, the rest shows the whole plant.
    device = device if device in plant.inverter_ids else ""
    that_day = Period(workspace, plant, day, day)
    history = Period(workspace, plant, *_reach(day, *marked))
    rows = history.reviewed([device]) if device else history.totals()
    daily = rows.groupby("day")[["energy_kwh", "expected_kwh"]].sum(min_count=1)
    som = detector_like(workspace, "som_kpi") if device else None
    peers = (day_charts.against_peers(shown.readings, device, one) for one in day_charts.COMPARED)
    assessed = rows[rows["day"] == day].to_dict("records") if device else []
    assessment = assessed[0] if assessed else None
    happened = what_happened(assessment)
    return {
        "plant": plant,
        "device": device,
        "day": day,
        "assessment": assessment,
        "energies": daily.loc[day].dropna().to_dict() if day in daily.index else {},
        "without_data": day in daily.index and bool(np.isnan(daily["energy_kwh"][day])),
        "power": day_charts.power(shown.readings, shown.baselines, device),
        "irradiance": day_charts.irradiance(shown.readings, device),
        "first": first,
        "peers": [chart for chart in peers if chart and not (first and chart.unit == first.unit)],
        **_trends(history, daily, som, device, marked),
        "opinions": [
            opinion(that_day, name, device, happened) for name in workspace.fleet.detectors
        ],
        "hexagons": _hexagons(that_day, som, shown.readings, device) if som else None,
    }


def _trends(
    history: Period, daily: pd.DataFrame, som: str | None, device: str, marked: tuple[date, date]
) -> Context:
    """The charts of energy and of the SOM KPI, over the scanned days of `history`."""
    if daily.empty:
        return {"trends": [], "kpi": None}
    days = days_between(daily.index[0], daily.index[-1])
    kpi = period_charts.som_kpi(of_device(history.scores(som), device), days) if som else None
    return {
        "trends": [period_charts.marking(period_charts.energy(daily, days), *marked)],
        "kpi": kpi and period_charts.marking(kpi, *marked),
    }


def _strings(
    workspace: Workspace, plant: Plant, incident: ShownIncident, day: date
) -> Context | None:
    """A heat map of the inverter's strings, with the days before the fault if they are near."""
    boxes = {one.id for one in plant.usable_components if one.kind == "combiner"}
    if incident.component.partition("/")[0] not in boxes:
        return None
    days = days_between(max(incident.started_on - _AFTER, day - 3 * _AFTER), day)
    rows = component_charts.string_map(days, string_shares(workspace, plant, incident.device, days))
    return {"days": days, "rows": rows, "shades": component_charts.STRING_SHADES}


def _reach(day: date, first: date, last: date) -> tuple[date, date]:
    """The trends' days: those around `day`, and enough to see an incident begin and end."""
    start, end = min(day - _BEFORE, first - _AFTER), max(day, last) + _AFTER
    return max(start, day - _FURTHEST), min(end, day + _FURTHEST)


def _hexagons(day: Period, name: str, readings: Readings, device: str) -> maps.Hexagons | None:
    model, is_that_days = day.model(name)
    cells = calibration_map(model, device) if model else None
    if cells is None:
        return None
    curves = stored_curves(day.workspace, readings, name) if is_that_days else {}
    column = day.plant.inverter_ids.index(device)
    visited = curves["cell"][:, column] if "cell" in curves else np.empty(0)
    return maps.hexagons(cells, visited)._replace(is_that_days=is_that_days)
