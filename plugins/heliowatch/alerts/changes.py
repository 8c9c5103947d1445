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
Update = tuple[Kind | None, Told | None]


@dataclass(frozen=True)
class Change:
    kind: Kind
    incident: ShownIncident


def as_notified(incident: ShownIncident) -> Told:
    """What a route believes of the incident once it has been notified of its present state."""
    state = "restored" if incident.is_restored and incident.state == "open" else incident.state
    severity, category = incident.severity, incident.category
    return Told(state, severity, category, incident.closed_on, incident.repair_check)


def compare(
    incident: ShownIncident, notified: Told | None, *, wanted: bool, fresh: bool, held: bool
) -> Update:
    """What to say now, if anything, and what the route believes afterwards.

    `wanted`: the route's filters take the incident. `fresh`: a nightly scan ended or withdrew
    it since messages were last queued. `held`: it falls in a maintenance window.
    """
    now = as_notified(incident)
    believed_open = notified is not None and notified.state in ("open", "snoozed")
    if notified and _has_new_repair_check(incident, notified):
        return ("resolved" if incident.closed_on else "unrepaired"), now
    if incident.is_restored and notified and notified.state in ("open", "snoozed", "restored"):
        return _news_of_restored(incident, believed_open)
    if incident.withdrawn:
        return _news_of_withdrawn(incident, notified, believed_open or fresh)
    if incident.closed_on and believed_open:
        return (None if incident.dismissed else "resolved"), now
    if incident.dismissed or held or not (wanted or believed_open):
        return None, notified
    if incident.snoozed_until:
        return None, replace(notified, state="snoozed") if notified and believed_open else notified
    if incident.closed_on:
        return _news_of_closed(incident, notified, fresh)
    return _news_of_open(incident, notified)


def _has_new_repair_check(incident: ShownIncident, notified: Told) -> bool:
    checked = notified.repair_check < incident.repair_check and incident.repair != "pending"
    return checked and not (incident.dismissed or incident.withdrawn)


def _news_of_restored(incident: ShownIncident, believed_open: bool) -> Update:
    now = as_notified(incident)
    # The night keeps an incident open until a whole day has passed without it.
    if incident.provisional and not incident.withdrawn:
        now = replace(now, state="restored")
    return ("resolved" if believed_open and not incident.dismissed else None), now


def _news_of_withdrawn(incident: ShownIncident, notified: Told | None, matters: bool) -> Update:
    if _gap_may_last(incident) or notified is None or notified.state == "withdrawn":
        return None, notified
    return ("withdrawn" if matters and not incident.dismissed else None), as_notified(incident)


def _news_of_closed(incident: ShownIncident, notified: Told | None, fresh: bool) -> Update:
    """Of one that the route does not believe to be open."""
    unknown = incident.found_live if notified is None else notified.closed_on != incident.closed_on
    if (notified and notified.state == "restored") or (fresh and unknown):
        return "brief", as_notified(incident)
    return None, notified


def _gap_may_last(incident: ShownIncident) -> bool:
    """A gap that began late in the day is too short for the night. The next watch follows it."""
    is_recent = (incident.scanned_to or date.min) <= incident.last_seen_on
    return incident.provisional and incident.diagnosed_cause == "data_gap" and is_recent


def _news_of_open(incident: ShownIncident, notified: Told | None) -> Update:
    now = as_notified(incident)
    if notified is None or notified.state == "withdrawn":
        return "opened", now
    if notified.state in ("closed", "restored"):
        return "returned", now
    if incident.severity > notified.severity:
        return "escalated", now
    # A rescan may lower the severity; climbing back to what was notified is no news.
    now = replace(now, severity=notified.severity)
    if notified.state == "snoozed":
        return "reminder", now
    revised = incident.category != notified.category and incident.judgement != "correct"
    return ("revised" if revised else None), now


def wants(routes: Sequence[Route], incident: ShownIncident) -> bool:
    """Whether any of the routes takes the incident's plant, category and severity."""
    return any(
        incident.severity >= route.min_severity and route.covers(incident.plant, incident.category)
        for route in routes
    )


def in_maintenance(windows: Sequence[Window], incident: ShownIncident, scanned: date) -> bool:
    """Whether a window holds it back: an open one on the day `scanned`, a closed one throughout."""
    days = (incident.started_on, incident.closed_on) if incident.closed_on else (scanned,)
    return all(
        any(window.covers(incident.plant, incident.device, day) for window in windows)
        for day in days
    )
