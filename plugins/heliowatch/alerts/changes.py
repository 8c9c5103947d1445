"""The difference between an incident and what a route was last told of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from heliowatch.alerts.case import IncidentCase
from heliowatch.fleet.routes import Route, Window
from heliowatch.storage.outbox import Told

Kind = Literal[
    "opened", "brief", "escalated", "returned", "revised", "reminder", "resolved", "withdrawn"
]


@dataclass(frozen=True)
class Change:
    kind: Kind
    case: IncidentCase


def as_told(case: IncidentCase) -> Told:
    return Told(case.state, case.severity, case.category, case.closed_on)


def compare(
    case: IncidentCase, told: Told | None, *, wanted: bool, fresh: bool, held: bool
) -> tuple[Kind | None, Told | None]:
    """What to say now, if anything, and what the route believes afterwards.

    `wanted`: the route's filters take the incident. `fresh`: a nightly scan ended or withdrew
    it since messages were last queued. `held`: it falls in a maintenance window.
    """
    now = as_told(case)
    believed_open = told is not None and told.state in ("open", "snoozed")
    if case.withdrawn:
        if told is None or told.state == "withdrawn":
            return None, told
        return ("withdrawn" if (believed_open or fresh) and not case.dismissed else None), now
    if case.closed_on and believed_open:
        return (None if case.dismissed else "resolved"), now
    if case.dismissed or held or not (wanted or believed_open):
        return None, told
    if case.snoozed_until:
        return None, replace(told, state="snoozed") if told and believed_open else told
    if case.closed_on:
        untold = case.found_live if told is None else told.closed_on != case.closed_on
        return ("brief", now) if fresh and untold else (None, told)
    return _news_of_open(case, told)


def _news_of_open(case: IncidentCase, told: Told | None) -> tuple[Kind | None, Told]:
    now = as_told(case)
    if told is None or told.state == "withdrawn":
        return "opened", now
    if told.state == "closed":
        return "returned", now
    if case.severity > told.severity:
        return "escalated", now
    # A rescan may lower the severity; climbing back to what was told is no news.
    now = replace(now, severity=told.severity)
    if told.state == "snoozed":
        return "reminder", now
    revised = case.category != told.category and case.judgement != "correct"
    return ("revised" if revised else None), now


def wants(routes: Sequence[Route], case: IncidentCase) -> bool:
    return any(
        case.severity >= route.min_severity and route.covers(case.plant, case.category)
        for route in routes
    )


def in_maintenance(windows: Sequence[Window], case: IncidentCase, scanned: date) -> bool:
    """An open incident waits for the window's end; a closed one must lie wholly inside."""
    days = (case.started_on, case.closed_on) if case.closed_on else (scanned,)
    return all(
        any(window.covers(case.plant, case.device, day) for window in windows) for day in days
    )
