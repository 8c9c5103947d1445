"""Operators' reviews: recording them, and handing them to training and diagnosis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from heliowatch.domain.entries import Entry
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, midnight
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import tables
from heliowatch.storage.records import incidents, verdicts
from heliowatch.storage.records.verdicts import Action, Verdict
from heliowatch.util.errors import HeliowatchError


class NothingToUndo(HeliowatchError):
    """The review is another incident's, is a comment, or has been undone already."""


def record(
    workspace: Workspace, incident_id: str, action: Action, who: str, **details: Any
) -> Verdict:
    """The review as it is stored. One that repeats another within a day gives the earlier."""
    return record_all(workspace, [incident_id], who, [{"action": action, **details}])[0]


def record_all(
    workspace: Workspace,
    incident_ids: Sequence[str],
    who: str,
    reviews: Sequence[Mapping[str, Any]],
) -> list[Verdict]:
    """Each of the reviews for each incident, in one transaction. They hold what `_record` takes."""
    with workspace.db.write() as connection:
        # Locked, so that the second request of a double click sees the first.
        own = sa.select(tables.incidents.c.id).where(tables.incidents.c.id.in_(incident_ids))
        connection.execute(own.order_by(tables.incidents.c.id).with_for_update()).all()
        return [
            _record(workspace, connection, incident_id, who, **review)
            for incident_id in dict.fromkeys(incident_ids)
            for review in reviews
        ]


def _record(
    workspace: Workspace,
    connection: sa.Connection,
    incident_id: str,
    who: str,
    action: Action,
    comment: str = "",
    cause: str | None = None,
    until: date | None = None,
    assignee: str | None = None,
    undoes: int | None = None,
    **details: Any,
) -> Verdict:
    """`cause` goes with `correct`, and the other details as `Verdict` describes.

    `undo` takes back the review `undoes`, or else the latest that stands.
    """
    incident = incidents.get(connection, incident_id)
    if incident is None:
        raise HeliowatchError(f"there is no incident {incident_id!r}")
    if action == "repaired" and not details.get("repaired_on"):
        zone = ZoneInfo(workspace.plant(incident.plant).timezone)
        details["repaired_on"] = datetime.now(zone).date()
    in_effect = verdicts.read(connection, tables.incidents.c.id == incident_id, verdicts.STANDS)
    review = Verdict(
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
        assignee=assignee,
        undoes=_to_undo(in_effect, undoes) if action == "undo" else None,
        **details,
    )
    if repeated := _repeated(in_effect, review):
        return repeated
    corrected = _corrected_cause([*in_effect, review], without=review.undoes)
    if action == "undo":
        review = replace(review, cause=corrected or incident.diagnosed_cause)
    incidents.correct_cause(connection, incident_id, corrected)
    return verdicts.add(connection, review)


def _repeated(in_effect: Sequence[Verdict], new: Verdict) -> Verdict | None:
    """The review of its kind that is in force, if the same person gave it within a day."""
    kinds = verdicts.JUDGING, verdicts.REPAIRING, (new.action,)
    kind = next(one for one in kinds if new.action in one)
    for old in [one for one in in_effect if one.action in kind][-1:]:
        same = replace(old, id=None, at=new.at)
        if (old.action, new.action) == ("correct", "confirm"):
            same = replace(same, action=new.action)  # The cause that it corrected is now confirmed.
        elif new.action not in verdicts.CONFIRMING:
            same = replace(same, cause=new.cause)  # A review may itself have changed the cause.
        if same == new and new.at - old.at < DAY:
            return old
    return None


def _to_undo(in_effect: Sequence[Verdict], wanted: int | None) -> int | None:
    for one in reversed(in_effect):
        if one.action in verdicts.UNDOABLE and wanted in (None, one.id):
            return one.id
    raise NothingToUndo("this incident has no such review, or it has been undone already")


def _corrected_cause(reviews: Sequence[Verdict], without: int | None) -> str | None:
    for one in reversed(reviews):
        if (without is None or one.id != without) and one.action in (*verdicts.CONFIRMING, "false"):
            return None if one.action == "false" else one.cause
    return None


def history(workspace: Workspace, incident_id: str) -> list[Verdict]:
    """The incident's reviews, oldest first, with those that were undone."""
    with workspace.db.read() as connection:
        return verdicts.read(connection, tables.incidents.c.id == incident_id)


def entries(workspace: Workspace, plant: Plant) -> list[Entry]:
    """The last judgement on each of the plant's incidents."""
    with workspace.db.read() as connection:
        judged = verdicts.judgements(connection, plant.id)
        if not judged:
            return []
        own = tables.incidents.c.plant == plant.id
        found = incidents.read(connection, own, verdicts.HAS_VERDICT, withdrawn=True)
    by_id = {incident.id: incident for incident in found}
    last = {review.incident: review for review in judged}
    return [_entry(one, by_id[name], plant) for name, one in last.items() if _teaches(one)]


def _teaches(review: Verdict) -> bool:
    """Missing data says nothing of an inverter, and neither zero nor snow is a new level."""
    if review.action == "accept" and review.cause in ("outage", "snow", "humidity", "heat"):
        return False
    return review.cause != "data_gap"


def _entry(review: Verdict, incident: incidents.StoredIncident, plant: Plant) -> Entry:
    start = midnight(plant, review.first_day)
    if review.action == "accept":
        return Entry("new_normal", incident.device, start)
    if review.action == "false":
        # Only the days that the operator saw: what follows may be a real fault.
        return Entry("healthy", incident.device, start, midnight(plant, review.last_day + DAY))
    ended = incident.closed_on or incident.withdrawn
    end = midnight(plant, max(incident.last_seen_on, review.last_day) + DAY) if ended else None
    return Entry("fault", incident.device, start, end, review.cause, incident.severity)
