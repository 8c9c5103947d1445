"""Showing plants' status on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from heliowatch import wording
from heliowatch.terminal import print_table

if TYPE_CHECKING:
    from heliowatch.alerts.case import IncidentCase
    from heliowatch.pipeline.views.status import PlantStatus
    from heliowatch.storage.outcomes import Outcome

_STYLES = {"ok": "", "warning": "yellow", "failed": "red"}
_MOST_FINDINGS = 12


def print_status(statuses: Sequence["PlantStatus"]) -> None:
    headers = "Plant", "Scanned to", "Healthy", "Affected", "Not assessed", "Open incidents"
    rows = [
        (
            status.plant.id,
            status.last_day or "never",
            *(status.counts[name] for name in ("healthy", "incident", "not_assessed")),
            len(status.open_incidents),
        )
        for status in statuses
    ]
    print_table(headers, rows)
    for status in statuses:
        lines = [*_incident_lines(status), *_outcome_lines(status.outcomes), *_data_lines(status)]
        if lines:
            console = Console(soft_wrap=True)
            console.print(Text(f"\n{status.plant.id}", "bold"))
            for line in lines:
                console.print(Text("  ") + line)


def print_closed(costliest: Sequence["IncidentCase"], total: int) -> None:
    console = Console(soft_wrap=True)
    if not total:
        console.print(Text("\nNo incident of this period has closed."))
        return
    heading = f"\n{wording.count(total, 'closed incident')} in this period"
    console.print(Text(heading + (", costliest first" if total > 1 else ""), "bold"))
    for one in costliest:
        days = f"{one.started_on} to {one.closed_on}"
        console.print(Text(f"  {one.id}  {one.headline}, {days}, {one.lost_kwh:,.0f} kWh lost"))
    if total > len(costliest):
        console.print(Text(f"  and {total - len(costliest):,} more"))


def _incident_lines(status: "PlantStatus") -> Iterable[Text]:
    for one in sorted(status.open_incidents, key=lambda one: -one.lost_kwh):
        yield Text(
            f"{one.id}  {one.device or 'whole plant'}: {one.cause.replace('_', ' ')}, severity "
            f"{one.severity}, since {one.started_on}, {one.lost_kwh:,.0f} kWh lost"
        )
    for reason, devices in status.not_assessed.items():
        more = f" and {len(devices) - 5} more" if len(devices) > 5 else ""
        yield Text(f"not assessed: {', '.join(devices[:5])}{more}: {reason}")


def _outcome_lines(outcomes: Iterable["Outcome"]) -> Iterable[Text]:
    for one in outcomes:
        if one.state != "ok" or (one.stage == "scan" and one.message):
            label = f"{one.stage} failed" if one.state == "failed" else one.stage
            yield Text(f"{label}: {one.message}", _STYLES[one.state])


def _data_lines(status: "PlantStatus") -> Iterable[Text]:
    said = " ".join(one.message for one in status.outcomes if one.state != "ok")
    findings = [finding for finding in status.findings if finding not in said]
    for finding in findings[:_MOST_FINDINGS]:
        yield Text(f"data: {finding}")
    if len(findings) > _MOST_FINDINGS:
        yield Text(
            f"data: {len(findings) - _MOST_FINDINGS} more findings; see `heliowatch report`."
        )
