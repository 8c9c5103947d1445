"""Operators' verdicts: recording them, and handing them to training and diagnosis."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from heliowatch.domain.entries import Entry
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import incidents, tables, verdicts
from heliowatch.storage.verdicts import Action, Verdict
from heliowatch.util.errors import HeliowatchError


def record(
    workspace: Workspace,
    incident_id: str,
    action: Action,
    who: str,
    *,
    comment: str = "",
    cause: str | None = None,
    until: date | None = None,
) -> Verdict:
    """`cause` goes with `correct`, and `until` with `snooze`."""
    with workspace.db.write() as connection:
        incident = incidents.get(connection, incident_id)
        if incident is None:
            raise HeliowatchError(f"there is no incident {incident_id!r}")
        verdict = Verdict(
            incident=incident_id,
            action=action,
            who=who,
            at=datetime.now(UTC),
            comment=comment,
            until=until,
            cause=cause or incident.cause,
            severity=incident.severity,
            first_day=incident.started_on,
            last_day=incident.last_seen_on,
        )
        verdicts.add(connection, verdict)
        incidents.notice(connection, [incident_id])
        if action in verdicts.CONFIRMING:
            incidents.correct_cause(connection, incident_id, verdict.cause)
        elif action == "false":
            incidents.correct_cause(connection, incident_id, None)
    return verdict


def history(workspace: Workspace, incident_id: str) -> list[Verdict]:
    with workspace.db.read() as connection:
        return verdicts.read(connection, tables.incidents.c.id == incident_id)


def entries(workspace: Workspace, plant: Plant) -> list[Entry]:
    """The last judgement on each of the plant's incidents."""
    own = tables.incidents.c.plant == plant.id
    with workspace.db.read() as connection:
        judged = verdicts.read(connection, own, verdicts.verdicts.c.action.in_(verdicts.JUDGING))
        if not judged:
            return []
        found = incidents.read(connection, own, verdicts.HAS_VERDICT, withdrawn=True)
    by_id = {incident.id: incident for incident in found}
    last = {verdict.incident: verdict for verdict in judged}
    return [_entry(one, by_id[name], plant.timezone) for name, one in last.items() if _teaches(one)]


def _teaches(verdict: Verdict) -> bool:
    """A silent logger says nothing of an inverter, and neither zero nor snow is a new level."""
    if verdict.action == "accept" and verdict.cause in ("outage", "snow", "humidity", "heat"):
        return False
    return verdict.cause != "data_gap"


def _entry(verdict: Verdict, incident: incidents.StoredIncident, zone: str) -> Entry:
    def midnight(day: date) -> datetime:
        return datetime.combine(day, time(), ZoneInfo(zone))

    start = midnight(verdict.first_day)
    if verdict.action == "accept":
        return Entry("new_normal", incident.device, start)
    if verdict.action == "false":
        # Only the days that the operator saw: what follows may be a real fault.
        return Entry("healthy", incident.device, start, midnight(verdict.last_day + DAY))
    ended = incident.closed_on or incident.withdrawn
    end = midnight(max(incident.last_seen_on, verdict.last_day) + DAY) if ended else None
    return Entry("fault", incident.device, start, end, verdict.cause, incident.severity)
