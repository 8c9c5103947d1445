"""What a scan found, for the task's log and for Airflow's metrics."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import sqlalchemy as sa
from airflow.sdk.observability.stats import Stats

from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.tables import assessments, incidents, scans
from heliowatch.util import wording

_INCIDENTS_NAMED = 10
_SCANNED = ~incidents.c.withdrawn & ~incidents.c.provisional


def _name(incident: sa.Row) -> str:
    device = incident.device or "whole plant"
    return f"{device} {wording.words(incident.cause)} (severity {incident.severity})"


class ScanLog:
    """Made before the scan, so that it can tell which incidents are new."""

    def __init__(self, workspace: Workspace, plants: list[str]) -> None:
        self._database = workspace.db
        self._totals: Counter[str] = Counter()
        query = sa.select(incidents.c.id, incidents.c.closed_on).where(_SCANNED)
        with self._database.read() as connection:
            rows = connection.execute(query.where(incidents.c.plant.in_(plants)))
            self._was_open = {row.id: row.closed_on is None for row in rows}

    def add(self, done: Sequence[Outcome]) -> dict[str, str]:
        """Count plants that have been scanned. Returns by plant what was found."""
        plants, column = [outcome.plant for outcome in done], assessments.c
        last_day = (scans.c.plant == column.plant) & (scans.c.last_day == column.day)
        days = sa.select(column.plant, column.day, column.status, column.reason)
        days = days.join(scans, last_day).where(scans.c.plant.in_(plants)).order_by(column.device)
        own = sa.select(incidents).where(incidents.c.plant.in_(plants), _SCANNED)
        inverters, found = defaultdict(list), defaultdict(list)
        with self._database.read() as connection:
            for row in connection.execute(days):
                inverters[row.plant].append(row)
            for row in connection.execute(own):
                found[row.plant].append(row)
        return {one.plant: self._add(one, inverters[one.plant], found[one.plant]) for one in done}

    def _add(self, outcome: Outcome, inverters: list[sa.Row], found: list[sa.Row]) -> str:
        statuses = Counter(row.status for row in inverters)
        opened = [one for one in found if one.id not in self._was_open]
        resolved = [one for one in found if one.closed_on and self._was_open.get(one.id)]
        assessed = outcome.state != "failed" and statuses["healthy"] + statuses["incident"] > 0
        self._totals.update(
            plants_scanned=int(outcome.state != "failed"),
            plants_not_assessed=int(not assessed),
            incidents_opened=len(opened),
        )
        if outcome.state == "failed" or not inverters:
            return ""
        day = inverters[0].day
        reasons = Counter(row.reason for row in inverters if row.status == "not_assessed")
        why = "".join(f" ({reason.rstrip('.')})" for reason, _ in reasons.most_common(1))
        sentences = [
            f"Inverters on {day}: {statuses['healthy']} healthy, {statuses['incident']} in an "
            f"incident, {statuses['not_assessed']} not assessed{why}."
        ]
        for heading, listed in ("Opened", opened), ("Resolved", resolved):
            names = [_name(one) for one in listed]
            sentences += [f"{heading}: {wording.some(names, _INCIDENTS_NAMED)}."] if names else []
        return " ".join(sentences)

    def summary(self) -> str:
        return (
            f"Plants not assessed: {self._totals['plants_not_assessed']}. "
            f"Incidents opened: {self._totals['incidents_opened']}."
        )

    def emit_metrics(self) -> None:
        """Counters, since each shard adds its own part."""
        for name in "plants_scanned", "incidents_opened":
            Stats.incr(f"heliowatch.{name}", self._totals[name])
