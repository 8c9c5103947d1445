"""Incidents for people: filtered, in order of loss, a page at a time."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

import sqlalchemy as sa

from heliowatch.alerts.shown import DISMISSALS, ShownIncident
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.fleet.routes import Category
from heliowatch.pipeline.ledger.amounts import DAILY_KWH, LOST_KWH
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import verdicts
from heliowatch.storage.records.incidents import CAUSE
from heliowatch.storage.tables import incidents, scans

State = Literal["attention", "open", "closed", "withdrawn", "all"]
Order = Literal["loss", "newest", "priority"]
Condition = sa.ColumnElement[bool]

_ORDERS: dict[Order, list[sa.UnaryExpression]] = {
    "loss": [LOST_KWH.desc(), incidents.c.severity.desc()],
    "priority": [incidents.c.severity.desc(), DAILY_KWH.desc()],
    "newest": [incidents.c.opened_on.desc(), LOST_KWH.desc()],
}
_MOST_ASSIGNEES = 200
_SCANNED_TO = sa.select(scans.c.last_day).where(scans.c.plant == incidents.c.plant)


@dataclass(frozen=True)
class Filter:
    state: State = "all"
    """`attention` is open, and not dismissed, snoozed or repaired. `all` omits the withdrawn."""
    plant: str | None = None
    device: str | None = None
    category: Category | None = None
    assignee: str | None = None
    with_false: bool = True
    min_severity: int = 1
    first: date | None = None
    last: date | None = None
    """With `first`: a period that the incident reaches into."""

    def conditions(self) -> list[Condition]:
        column = incidents.c
        found = [column.withdrawn == (self.state == "withdrawn")]
        found.append(column.continued_as.is_(None))
        found.append(column.severity >= self.min_severity)
        if self.state in ("attention", "open"):
            found.append(column.closed_on.is_(None))
        if self.state == "attention":
            found.append(verdicts.JUDGEMENT.not_in(DISMISSALS))
            found.append(verdicts.REPAIR != "pending")
            found.append(sa.func.coalesce(verdicts.SNOOZED_UNTIL, date.min) <= today())
        if self.state == "closed":
            found.append(column.closed_on.is_not(None))
        if self.plant is not None:
            found.append(column.plant == self.plant)
        if self.device is not None:
            found.append(column.device == self.device)
        if self.assignee is not None:
            found.append(sa.func.lower(verdicts.ASSIGNEE) == sa.func.lower(self.assignee))
        if not self.with_false:
            found.append(verdicts.JUDGEMENT != "false")
        if self.category:
            causes = [name for name, cause in CAUSES.items() if cause.category == self.category]
            found.append(CAUSE.in_(causes))
        if self.first:
            found.append(column.closed_on.is_(None) | (column.closed_on >= self.first))
        if self.last:
            found.append(column.started_on <= self.last)
        return found


@dataclass(frozen=True)
class Totals:
    count: int
    lost_kwh: float


def today() -> date:
    """The day by which snoozes end: UTC's, since one list holds plants of many zones."""
    return datetime.now(UTC).date()


def find(
    workspace: Workspace,
    *conditions: Condition,
    order: Order = "loss",
    limit: int | None = None,
    offset: int = 0,
) -> list[ShownIncident]:
    """Incidents of the fleet's plants; those of a plant taken out of fleet.yaml stay hidden."""
    plants = {plant.id: plant for plant in workspace.fleet.plants}
    query = sa.select(
        incidents,
        LOST_KWH.label("reviewed_kwh"),
        DAILY_KWH.label("reviewed_daily_kwh"),
        verdicts.JUDGEMENT.label("judgement"),
        verdicts.ACKNOWLEDGED.label("acknowledged"),
        verdicts.ASSIGNEE.label("assignee"),
        verdicts.SNOOZED_UNTIL.label("until"),
        verdicts.TICKET.label("ticket"),
        verdicts.DUE_ON.label("due_on"),
        verdicts.REPAIR.label("repair"),
        verdicts.REPAIR_CHECK.label("repair_check"),
        _SCANNED_TO.scalar_subquery().label("scanned_to"),
    ).where(_of_fleet(workspace), *conditions)
    query = query.order_by(*_ORDERS[order], incidents.c.id).limit(limit).offset(offset)
    with workspace.db.read() as connection:
        rows = connection.execute(query).mappings().all()
    found = [
        ShownIncident.model_validate(
            {
                **row,
                "cause": row["corrected_cause"] or row["cause"],
                "lost_kwh": row["reviewed_kwh"],
                "daily_kwh": row["reviewed_daily_kwh"],
                "diagnosed_cause": row["cause"],
                "snoozed_until": row["until"] if (row["until"] or date.min) > today() else None,
                "plant_name": plants[row["plant"]].label,
                "device_name": plants[row["plant"]].label_of(row["device"]),
                "tariff": plants[row["plant"]].price_on(row["started_on"]),
                "currency": plants[row["plant"]].currency,
            }
        )
        for row in rows
    ]
    _reprice(workspace, found)
    return found


def _reprice(workspace: Workspace, found: list[ShownIncident]) -> None:
    """An incident that outlasts a tariff gets the mean price of its days' losses."""
    mixed = {
        one.id: one
        for one in found
        if one.lost_kwh
        and workspace.plant(one.plant).price_changes(one.started_on, one.last_seen_on)
    }
    if mixed:
        from heliowatch.pipeline.ledger.bookings import Ledger  # Most messages need no pandas.

        plants = [*{one.plant for one in mixed.values()}]
        for name, cost in Ledger(workspace, plants, only=[*mixed]).costs().items():
            if cost.kwh and cost.money is not None:
                mixed[name].tariff = cost.money / cost.kwh


def get(workspace: Workspace, incident_id: str) -> ShownIncident | None:
    """The id of a provisional incident leads to the one that carries it on."""
    found = next(iter(find(workspace, incidents.c.id == incident_id)), None)
    return get(workspace, found.continued_as) or found if found and found.continued_as else found


def totals_by_plant(workspace: Workspace, *conditions: Condition) -> dict[str, Totals]:
    """How many incidents meet the conditions, and their reviewed loss. A plant may be absent."""
    column, func = incidents.c, sa.func
    query = sa.select(
        column.plant,
        func.count(),
        func.sum(LOST_KWH),
    ).where(_of_fleet(workspace), *conditions)
    with workspace.db.read() as connection:
        rows = connection.execute(query.group_by(column.plant))
        return {plant: Totals(*numbers) for plant, *numbers in rows}


def count(workspace: Workspace, *conditions: Condition) -> int:
    query = sa.select(sa.func.count()).select_from(incidents)
    with workspace.db.read() as connection:
        return connection.execute(query.where(_of_fleet(workspace), *conditions)).scalar_one()


def assignees(workspace: Workspace) -> list[str]:
    """Everyone who has been assigned an incident."""
    name = verdicts.verdicts.c.assignee
    query = (
        sa.select(name).where(name.is_not(None)).distinct().order_by(name).limit(_MOST_ASSIGNEES)
    )
    with workspace.db.read() as connection:
        return list(connection.scalars(query))


def confirmed_of_judged(workspace: Workspace, plant: str | None = None) -> tuple[int, int]:
    """How many incidents were not marked as false, and how many were reviewed."""
    conditions = [] if plant is None else [incidents.c.plant == plant]
    judged = count(workspace, verdicts.JUDGEMENT != "", *conditions)
    return judged - count(workspace, verdicts.JUDGEMENT == "false", *conditions), judged


def _of_fleet(workspace: Workspace) -> Condition:
    return incidents.c.plant.in_([plant.id for plant in workspace.fleet.plants])
