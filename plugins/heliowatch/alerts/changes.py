"""Compare an incident with its state when a route was last notified."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet.routes import Route, Window
from heliowatch.storage.outbox import Told

Kind = Literal[
    "opened",
    "brief",
    "escalated",
    "returned",
    "revised",
    "reminder",
    "unrepaired",
    "resolved",
    "withdrawn",
]


@dataclass(frozen=True)
class Change:
    kind: Kind
    incident: ShownIncident


def as_told(incident: ShownIncident) -> Told:
    state = "restored" if incident.is_restored and incident.state == "open" else incident.state
    severity, category = incident.severity, incident.category
    return Told(state, severity, category, incident.closed_on, incident.repair_check)


def compare(
    incident: ShownIncident, told: Told | None, *, wanted: bool, fresh: bool, held: bool
) -> tuple[Kind | None, Told | None]:
    """What to say now, if anything, and what the route believes afterwards.

    `wanted`: the route's filters take the incident. `fresh`: a nightly scan ended or withdrew
    it since messages were last queued. `held`: it falls in a maintenance window.
    """
    now = as_told(incident)
    believed_open = told is not None and told.state in ("open", "snoozed")
    checked = told and told.repair_check < now.repair_check and incident.repair != "pending"
    if checked and not (incident.dismissed or incident.withdrawn):
        return ("resolved" if incident.closed_on else "unrepaired"), now
    if incident.is_restored and told and told.state in ("open", "snoozed", "restored"):
        # The night keeps an incident open until a whole day has passed without it.
        over = replace(now, state="restored") if incident.provisional else now
        kind: Kind | None = "resolved" if believed_open and not incident.dismissed else None
        return kind, now if incident.withdrawn else over
    if incident.withdrawn:
        if _gap_may_last(incident):
            return None, told
        if told is None or told.state == "withdrawn":
            return None, told
        return ("withdrawn" if (believed_open or fresh) and not incident.dismissed else None), now
    if incident.closed_on and believed_open:
        return (None if incident.dismissed else "resolved"), now
    if incident.dismissed or held or not (wanted or believed_open):
        return None, told
    if incident.snoozed_until:
        return None, replace(told, state="snoozed") if told and believed_open else told
    if incident.closed_on and told and told.state == "restored":
        return "brief", now
    if incident.closed_on:
        untold = incident.found_live if told is None else told.closed_on != incident.closed_on
        return ("brief", now) if fresh and untold else (None, told)
    return _news_of_open(incident, told)


def _gap_may_last(incident: ShownIncident) -> bool:
    """A gap that began late in the day is too short for the night. The next watch follows it."""
    is_recent = (incident.scanned_to or date.min) <= incident.last_seen_on
    return incident.provisional and incident.diagnosed_cause == "data_gap" and is_recent


def _news_of_open(incident: ShownIncident, told: Told | None) -> tuple[Kind | None, Told]:
    now = as_told(incident)
    if told is None or told.state == "withdrawn":
        return "opened", now
    if told.state in ("closed", "restored"):
        return "returned", now
    if incident.severity > told.severity:
        return "escalated", now
    # A rescan may lower the severity; climbing back to what was told is no news.
    now = replace(now, severity=told.severity)
    if told.state == "snoozed":
        return "reminder", now
    revised = incident.category != told.category and incident.judgement != "correct"
    return ("revised" if revised else None), now


def wants(routes: Sequence[Route], incident: ShownIncident) -> bool:
    return any(
        incident.severity >= route.min_severity and route.covers(incident.plant, incident.category)
        for route in routes
    )


def in_maintenance(windows: Sequence[Window], incident: ShownIncident, scanned: date) -> bool:
    """An open incident waits for the window's end; a closed one must lie wholly inside."""
    days = (incident.started_on, incident.closed_on) if incident.closed_on else (scanned,)
    return all(
        any(window.covers(incident.plant, incident.device, day) for window in windows)
        for day in days
    )
