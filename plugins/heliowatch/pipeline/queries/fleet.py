"""How each plant stood at its last scan."""

import statistics
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from heliowatch.domain.incidents import SUSPECTED
from heliowatch.fleet import Plant
from heliowatch.pipeline.ledger.amounts import IS_REAL
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.tables import assessments, incidents, scans
from heliowatch.util.wording import percent, sentence

WAITING = "Waiting for the data of"
"""Begins the outcome of a scan that was put off."""
_NIGHTLY_STAGES = ("ingest", "validate", "scan")
_PATIENCE = timedelta(days=7)


@dataclass
class Standing:
    plant: Plant
    first_day: date | None = None
    last_day: date | None = None
    """The last scanned day; None before the first scan."""
    healthy: int = 0
    in_incident: int = 0
    unassessed: Counter[str] = field(default_factory=Counter)
    """How many inverters for each reason."""
    energy_kwh: float | None = None
    """None if no inverter reported."""
    outcomes: list[Outcome] = field(default_factory=list)
    """How each stage went when it last ran."""

    @property
    def inverters(self) -> int:
        """How many were in service on the last scanned day."""
        return len(self.plant.in_service(self.last_day) if self.last_day else self.plant.inverters)

    @property
    def scanned_at(self) -> datetime | None:
        return next((one.at for one in self.outcomes if one.stage == "scan"), None)

    @property
    def troubles(self) -> list[Outcome]:
        return [one for one in self.outcomes if one.stage in _NIGHTLY_STAGES and one.state != "ok"]

    @property
    def is_waiting(self) -> bool:
        return any(one.message.startswith(WAITING) for one in self.troubles)

    @property
    def failures(self) -> list[Outcome]:
        """Any of them stops the scan, so that the counts are those of an earlier night."""
        return [one for one in self.troubles if one.state == "failed"]

    @property
    def problem(self) -> str:
        """Why nothing can be said of the plant; empty if any of its inverters was assessed."""
        if failed := self.failures:
            return _sentences([f"the {one.stage} stage failed: {one.message}" for one in failed])
        if self.healthy or self.in_incident:
            return ""
        reasons = [reason for reason, _ in self.unassessed.most_common(1)]
        first = reasons if self.last_day else ["it has not been scanned yet"]
        return _sentences([*first, *(one.message for one in self.troubles)]) or "Not assessed."


def standings(workspace: Workspace, only: str | None = None) -> dict[str, Standing]:
    """By plant: its inverters' counts and its energy on the last scanned day."""
    found = {plant.id: Standing(plant) for plant in workspace.plants([only] if only else None)}
    column = assessments.c
    affected = sa.case((column.status == sa.literal_column("'incident'"), column.device))
    kinds = column.plant, column.status, column.reason, affected
    real = sa.select(incidents.c.plant, incidents.c.device).where(
        incidents.c.plant == scans.c.plant, incidents.c.last_seen_on >= scans.c.last_day, IS_REAL
    )
    last_days = sa.select(scans.c.plant, scans.c.last_day)
    last_days = last_days.where(scans.c.plant == only) if only else last_days
    tally = sa.select(*kinds, sa.func.count(), sa.func.sum(column.energy_kwh))
    tally = tally.where(sa.tuple_(column.plant, column.day).in_(last_days)).group_by(*kinds)
    with workspace.db.read() as connection:
        for row in connection.execute(sa.select(scans)):
            if standing := found.get(row.plant):
                standing.first_day, standing.last_day = row.first_day, row.last_day
        for outcome in outcomes.read(connection, only):
            if standing := found.get(outcome.plant):
                _note(standing, outcome)
        troubled = {(plant, device) for plant, device in connection.execute(real)}
        for plant, status, reason, device, count, kwh in connection.execute(tally):
            if status == "incident" and troubled.isdisjoint([(plant, device), (plant, "")]):
                status, reason = ("not_assessed", "no data") if kwh is None else ("healthy", "")
            if standing := found.get(plant):
                _count(standing, status, reason, count, kwh)
    return found


def _note(standing: Standing, outcome: Outcome) -> None:
    """Outcomes come oldest first. The scan does again what a scoring task could not."""
    if outcome.stage == "scan":
        standing.outcomes = [one for one in standing.outcomes if not one.stage.startswith("score")]
    standing.outcomes.append(outcome)


def _count(standing: Standing, status: str, reason: str, count: int, kwh: float | None) -> None:
    if kwh is not None:
        standing.energy_kwh = (standing.energy_kwh or 0) + kwh
    if status == "not_assessed":
        standing.unassessed[reason] += count
    elif status == "healthy":
        standing.healthy += count
    else:
        standing.in_incident += count


class Reference(NamedTuple):
    """What a plant's production is judged against."""

    name: str = ""
    """Sensor, peers, neighbours, satellite or clear sky; empty if unknown."""
    smallest_loss: float | None = None
    """The smallest steady loss that the median inverter's noise lets heliowatch show."""

    @property
    def smallest(self) -> str:
        return percent(self.smallest_loss)


def reference(workspace: Workspace, plant: Plant, last: date | None) -> Reference:
    """The commonest in the week up to `last`, since a dark day has none."""
    if last is None:
        return Reference()
    column = assessments.c
    query = sa.select(column.reference, column.smallest_loss).where(
        column.plant == plant.id, column.day > last - _PATIENCE, column.day <= last
    )
    with workspace.db.read() as connection:
        rows = connection.execute(query.where(column.reference != "")).all()
    if not rows:
        return Reference()
    [(name, _)] = Counter(name for name, _ in rows).most_common(1)
    losses = [loss for other, loss in rows if other == name and loss is not None]
    return Reference(name, statistics.median(losses) if losses else None)


def changed_since(workspace: Workspace, moment: datetime) -> dict[str, Any]:
    """The plants scanned since then with their latest day, and the incidents that changed."""
    days = {
        name: one.last_day
        for name, one in standings(workspace).items()
        if one.last_day and one.scanned_at and one.scanned_at >= moment
    }
    changed = incidents.c.plant.in_(days), incidents.c.updated_at >= moment
    with workspace.db.read() as connection:
        ids = sorted(connection.scalars(sa.select(incidents.c.id).where(*changed)))
    return {"day": str(max(days.values())) if days else None, "plants": [*days], "incidents": ids}


def any_scanned(workspace: Workspace, plants: list[str], first: date, last: date) -> bool:
    column = assessments.c
    query = sa.select(column.day).where(column.plant.in_(plants), column.day.between(first, last))
    with workspace.db.read() as connection:
        return connection.scalar(query.limit(1)) is not None


def is_unwatched(workspace: Workspace, standing: Standing) -> bool:
    """Whether its problem is worth a message: a dark day or two is not, but a week of them is."""
    if not standing.problem:
        return False
    if standing.failures or standing.last_day is None or standing.energy_kwh is None:
        return True
    column = assessments.c
    assessed = sa.select(column.day).where(
        column.plant == standing.plant.id,
        column.day > standing.last_day - _PATIENCE,
        (column.status != "not_assessed") | column.reason.startswith(SUSPECTED),
    )
    with workspace.db.read() as connection:
        return connection.execute(assessed.limit(1)).first() is None


def _sentences(parts: list[str]) -> str:
    return " ".join(sentence(part) for part in dict.fromkeys(parts) if part)
