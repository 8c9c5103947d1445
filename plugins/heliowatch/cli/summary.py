"""How plants stand, on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from datetime import date

from rich.console import Console
from rich.text import Text

from heliowatch.alerts.compose import departure
from heliowatch.alerts.shown import ShownIncident
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.departures import by_plant, departures
from heliowatch.pipeline.queries.fleet import Standing, reference
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import tables
from heliowatch.util import wording
from heliowatch.util.terminal import print_table

_STYLES = {"ok": "", "warning": "yellow", "failed": "red"}
_MOST_FINDINGS = 12
_MOST_NAMES = 5


def print_status(
    workspace: Workspace, standings: Sequence[Standing], findings_since: date | None = None
) -> None:
    """Findings are those of the last day scanned, unless a longer period is asked for."""
    still_open: dict[str, list[Text]] = {one.plant.id: [] for one in standings}
    for incident in incidents.find(workspace, *Filter("open").conditions(), _at(standings)):
        still_open[incident.plant].append(
            _incident_line(incident, incident.device or "whole plant")
        )
    headers = "Plant", "Scanned to", "Healthy", "Affected", "Not assessed", "Open incidents"
    rows = [
        (
            *(one.plant.id, one.last_day or "never"),
            *(one.healthy, one.in_incident, one.unassessed.total(), len(still_open[one.plant.id])),
        )
        for one in standings
    ]
    print_table(headers, rows)
    for one in standings:
        lines = [
            *_reference_lines(workspace, one),
            *still_open[one.plant.id],
            *_unassessed_lines(workspace, one),
            *_outcome_lines(one),
            *_finding_lines(workspace, one, findings_since),
        ]
        if lines:
            _print_block(one.plant.id, lines)


def print_departures(workspace: Workspace) -> None:
    """The plants and inverters that were scanned once, and that the fleet no longer lists."""
    if left := by_plant(workspace, departures(workspace).gone):
        lines = [Text(f"{plant}: {departure(own)}", "yellow") for plant, own in left.items()]
        _print_block("No longer watched", lines)


def print_closed(
    workspace: Workspace, standings: Sequence[Standing], first: date, last: date, most: int
) -> None:
    """The costliest resolved incidents that reach into the period."""
    conditions = *Filter("closed", first=first, last=last).conditions(), _at(standings)
    total = incidents.count(workspace, *conditions)
    if not total:
        print("\nNo incident of this period has been resolved.")
        return
    costliest = incidents.find(workspace, *conditions, limit=most)
    lines = [_incident_line(one, one.place) for one in costliest]
    if total > most:
        lines.append(Text(f"and {total - most:,} more"))
    heading = f"{wording.count(total, 'resolved incident')} in this period"
    _print_block(heading + (", costliest first" if total > 1 else ""), lines)


def _at(standings: Sequence[Standing]) -> incidents.Condition:
    return tables.incidents.c.plant.in_([one.plant.id for one in standings])


def _print_block(heading: str, lines: Iterable[Text]) -> None:
    console = Console(soft_wrap=True)
    console.print(Text(f"\n{heading}", "bold"))
    for line in lines:
        console.print(Text("  ") + line)


def _incident_line(incident: ShownIncident, place: str) -> Text:
    return Text(f"{incident.id}  {place}: {incident.what}. {incident.account()}")


def _reference_lines(workspace: Workspace, standing: Standing) -> Iterable[Text]:
    found = reference(workspace, standing.plant, standing.last_day)
    if found.name:
        yield Text(f"reference: {found.name}; smallest detectable loss: {found.smallest}")


def _unassessed_lines(workspace: Workspace, standing: Standing) -> Iterable[Text]:
    if standing.last_day and standing.unassessed:
        rows = Period(workspace, standing.plant, standing.last_day, standing.last_day).reviewed()
        for reason, devices in rows[rows["status"] == "not_assessed"].groupby("reason")["device"]:
            yield Text(f"not assessed: {wording.some(list(devices), _MOST_NAMES)}: {reason}")


def _outcome_lines(standing: Standing) -> Iterable[Text]:
    for one in standing.outcomes:
        if one.state != "ok" or (one.stage == "scan" and one.message):
            label = f"{one.stage} failed" if one.state == "failed" else one.stage
            yield Text(f"{label}: {one.message}", _STYLES[one.state])


def _finding_lines(workspace: Workspace, standing: Standing, since: date | None) -> Iterable[Text]:
    period = Period(workspace, standing.plant, since or standing.last_day or date.min, date.max)
    shown = " ".join(one.message for one in standing.outcomes if one.state != "ok")
    findings = [one for one in period.findings() if one.message not in shown]
    for one in findings[:_MOST_FINDINGS]:
        extent = []
        if one.days:
            extent.append(f"{one.days} days up to {one.day}" if one.days > 1 else str(one.day))
        if one.devices > 1:
            extent.append(f"{one.devices} devices")
        yield Text(f"data: {one.message}" + (f" ({', '.join(extent)})" if extent else ""))
    if len(findings) > _MOST_FINDINGS:
        yield Text(f"data: and {wording.count(len(findings) - _MOST_FINDINGS, 'more finding')}")
