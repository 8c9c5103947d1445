"""How each plant stands: what was scanned, what is open, and what could not be judged."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from heliowatch.alerts.case import IncidentCase
from heliowatch.findings import DataFinding
from heliowatch.fleet import Plant
from heliowatch.pipeline.views.incidents import Filter, cases, count
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import assessments, findings, incidents, outcomes, progress, tables
from heliowatch.storage.incidents import StoredIncident
from heliowatch.storage.outcomes import Outcome


@dataclass(frozen=True)
class PlantStatus:
    plant: Plant
    last_day: date | None
    """The last day scanned, which the counts and `not_assessed` describe."""
    counts: Counter[str]
    """Inverters by status."""
    not_assessed: dict[str, list[str]]
    """Inverters by reason."""
    open_incidents: list[StoredIncident]
    outcomes: list[Outcome]
    findings: list[str]


def plant_status(
    workspace: Workspace, plant: Plant, findings_since: date | None = None
) -> PlantStatus:
    """Findings are those of the last day scanned, unless a longer period is asked for."""
    column = tables.incidents.c
    with workspace.db.read() as connection:
        state = progress.read(connection, plant.id)
        day = state.last_day if state else None
        rows = assessments.read(connection, plant.id, day or date.min, day or date.min)
        ongoing = incidents.read(connection, column.plant == plant.id, column.closed_on.is_(None))
        stages = outcomes.read(connection, plant.id)
        found = findings.read(connection, plant.id, findings_since or day or date.min)
    # The scan does again what a scoring task could not, and so has the last word.
    scanned = max((one.at for one in stages if one.stage == "scan"), default=None)
    stages = [
        one
        for one in stages
        if not (one.stage.startswith("score") and scanned and one.at < scanned)
    ]
    # Nothing is known of an inverter behind a silent logger, though it is part of an incident.
    rows.loc[rows["cause"] == "data_gap", "status"] = "not_assessed"
    rows["reason"] = rows["reason"].replace("", "no data")
    skipped = rows[rows["status"] == "not_assessed"]
    reasons = {str(reason): list(names) for reason, names in skipped.groupby("reason")["device"]}
    counts = Counter(rows["status"])
    return PlantStatus(plant, day, counts, reasons, ongoing, stages, _summarise(found))


def closed_in(
    workspace: Workspace, plants: Sequence[Plant], first: date, last: date, most: int
) -> tuple[list[IncidentCase], int]:
    """The costliest closed incidents that reach into the period, and how many there are in all."""
    conditions = Filter("closed", first=first, last=last).conditions()
    conditions.append(tables.incidents.c.plant.in_([plant.id for plant in plants]))
    return cases(workspace, *conditions, limit=most), count(workspace, *conditions)


def _summarise(found: Sequence[DataFinding]) -> list[str]:
    """One line for each kind of finding on a signal, however many days and devices have it."""
    groups: dict[tuple[str, str], list[DataFinding]] = {}
    for finding in found:
        subject = finding.signal if finding.day else finding.message
        groups.setdefault((finding.kind, subject), []).append(finding)
    lines = []
    for group in groups.values():
        latest = group[-1]
        days, devices = {one.day for one in group}, {one.device for one in group}
        extent = [f"{len(days)} days up to {latest.day}" if len(days) > 1 else latest.day]
        extent.append(f"{len(devices)} devices" if len(devices) > 1 else None)
        where = ", ".join(str(part) for part in extent if part)
        lines.append(f"{latest.message} ({where})" if where else latest.message)
    return lines
