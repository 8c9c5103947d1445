"""Operators' reviews of incidents. Rows are only ever added, so who and when are kept."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import date, datetime
from typing import Literal

import sqlalchemy as sa

from heliowatch.storage.parameters import PLANT, of
from heliowatch.storage.tables import incidents, verdicts

OperatorAction = Literal[
    "acknowledge",
    "snooze",
    "comment",
    "confirm",
    "false",
    "correct",
    "accept",
    "assign",
    "undo",
    "ticket",
    "repaired",
]
Action = Literal[OperatorAction, "repair_confirmed", "repair_rejected"]
REPAIR_CHECKS = ("repair_confirmed", "repair_rejected")
"""What heliowatch itself adds once the days after a repair have been scanned."""
REPAIRING = ("repaired", *REPAIR_CHECKS)
CONFIRMING = ("confirm", "correct")
JUDGING = (*CONFIRMING, "false", "accept")
UNDOABLE = (*JUDGING, "acknowledge", "snooze", "assign", "ticket", "repaired")


@dataclass(frozen=True)
class Verdict:
    incident: str
    action: Action
    who: str
    at: datetime
    comment: str
    until: date | None
    """The day on which a snooze ends."""
    # The incident as the operator saw it; it may grow, or be rescanned.
    cause: str
    severity: int
    first_day: date
    last_day: date
    assignee: str | None = None
    """With `assign`: who is to see to the incident; None takes the assignment back."""
    undoes: int | None = None
    """With `undo`: the `id` of the review that no longer counts."""
    ticket: str | None = None
    """With `ticket`: its link, beside `due_on`. None takes either back."""
    due_on: date | None = None
    repaired_on: date | None = None
    """With `repaired`: the plant's local day of the work."""
    id: int | None = None


_undo = verdicts.alias()
STANDS = ~sa.exists().where(
    _undo.c.incident == verdicts.c.incident, _undo.c.undoes == verdicts.c.id
)
"""For queries on reviews: it has not been undone."""


def _latest(value: sa.ColumnElement, *conditions: sa.ColumnElement[bool]) -> sa.ScalarSelect:
    query = sa.select(value).where(verdicts.c.incident == incidents.c.id, STANDS, *conditions)
    return query.order_by(verdicts.c.id.desc()).limit(1).correlate(incidents).scalar_subquery()


# For queries on incidents. A dismissal or acknowledgement lapses when the incident gets worse.
_no_worse = verdicts.c.severity >= incidents.c.severity
_standing = sa.case((verdicts.c.action.in_(CONFIRMING) | _no_worse, verdicts.c.action))
JUDGEMENT = sa.func.coalesce(_latest(_standing, verdicts.c.action.in_(JUDGING)), "")
ACKNOWLEDGED = _latest(verdicts.c.id, verdicts.c.action == "acknowledge", _no_worse).is_not(None)
SNOOZED_UNTIL = _latest(verdicts.c.until, verdicts.c.action == "snooze")
ASSIGNEE = sa.func.coalesce(_latest(verdicts.c.assignee, verdicts.c.action == "assign"), "")
TICKET = sa.func.coalesce(_latest(verdicts.c.ticket, verdicts.c.action == "ticket"), "")
DUE_ON = _latest(verdicts.c.due_on, verdicts.c.action == "ticket")
REPAIRED_ON = _latest(verdicts.c.repaired_on, verdicts.c.action == "repaired")
_repair = _latest(verdicts.c.action, verdicts.c.action.in_(REPAIRING))
_REPAIR_STATES = dict(zip(REPAIRING, ["pending", "confirmed", "rejected"], strict=True))
REPAIR = sa.case(_REPAIR_STATES, value=_repair, else_="")
REPAIR_CHECK = sa.func.coalesce(_latest(verdicts.c.id, verdicts.c.action.in_(REPAIR_CHECKS)), 0)
HAS_VERDICT = _latest(verdicts.c.id).is_not(None)

_REVIEWS = (
    sa.select(*(verdicts.c[field.name] for field in fields(Verdict)))
    .join(incidents, incidents.c.id == verdicts.c.incident)
    .order_by(verdicts.c.id)
)
_JUDGEMENTS = _REVIEWS.where(incidents.c.plant == PLANT, verdicts.c.action.in_(JUDGING), STANDS)


def add(connection: sa.Connection, verdict: Verdict) -> Verdict:
    """Returns it with its id."""
    values = {name: value for name, value in asdict(verdict).items() if name != "id"}
    number = connection.scalar(verdicts.insert().values(values).returning(verdicts.c.id))
    return replace(verdict, id=number)


def read(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Verdict]:
    """Oldest first. Conditions may name the incidents' columns too."""
    return [Verdict(*row) for row in connection.execute(_REVIEWS.where(*conditions))]


def plants_judged(connection: sa.Connection, plants: Sequence[str]) -> set[str]:
    """Those of the plants that may have `judgements`."""
    query = sa.select(incidents.c.plant).join(verdicts, incidents.c.id == verdicts.c.incident)
    return set(connection.scalars(query.where(incidents.c.plant.in_(plants)).distinct()))


def judgements(connection: sa.Connection, plant: str) -> list[Verdict]:
    """Those on a plant's incidents that have not been undone, oldest first."""
    return [Verdict(*row) for row in connection.execute(_JUDGEMENTS, of(plant))]
