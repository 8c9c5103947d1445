"""Compose the messages about a plant's monthly report."""

from collections.abc import Sequence
from datetime import date

from heliowatch.alerts.message import Item, Message, Part
from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.reporting.statement import Total, comparisons, losses
from heliowatch.storage.contract.reports import Report
from heliowatch.util import wording
from heliowatch.util.wording import energy, percent

_MOST_INCIDENTS = 5
_MOST_CHANGES = 20


def monthly(
    plant: Plant,
    report: Report,
    total: Total,
    complete: bool,
    incidents: Sequence[ShownIncident],
    attachment: tuple[str, str],
    link: str,
) -> Message:
    """`incidents` have the month's losses only."""
    name, coverage = wording.month(report.month), percent(total["coverage"])
    marks = [f"revision {report.revision}"] * (report.revision > 1)
    marks += [f"incomplete: {coverage} coverage"] * (not complete)
    suffix = f" ({', '.join(marks)})" * bool(marks)
    production = f"Production at {plant.label} was {energy(total['energy_kwh'])}"
    if total["expected_kwh"] > 0:
        share = percent(total["energy_kwh"] / total["expected_kwh"])
        production += f", {share} of the {energy(total['expected_kwh'])} expected"
    availability = (
        f"Availability was {percent(total['availability_time'])} by time and "
        f"{percent(total['availability_energy'])} by energy."
    )
    changes = [one.partition(": ") for one in report.changes]
    more = len(changes) - _MOST_CHANGES
    parts = [
        Part(
            f"Changes since revision {report.revision - 1}",
            [Item(label, wording.sentence(text)) for label, _, text in changes[:_MOST_CHANGES]],
            f"And {more:,} more." * (more > 0),
        ),
        Part(
            "Against the contract",
            [Item(one.label, f"{one}.") for one in comparisons(plant, total)],
        ),
        Part(
            f"Losses in {name}, by cause",
            [
                Item(f"{wording.cause(cause)}: {energy(kwh)}")
                for cause, kwh in losses(total).items()
            ],
        ),
        Part(
            f"Largest incidents, with their loss in {name}",
            [Item(one.headline, one.account(report.month)) for one in incidents[:_MOST_INCIDENTS]],
        ),
    ]
    return Message(
        subject=f"heliowatch monthly report, {name}: {plant.label}{suffix}",
        title=f"Monthly report for {name}{suffix}",
        lead=f"Data covers {coverage} of the month's daylight. {production}. {availability}",
        parts=[part for part in parts if part.items],
        link=link,
        link_text="Open the report",
        attachment=attachment,
    )


def incomplete(plant: Plant, month: date, coverage: float, link: str) -> Message:
    """It has no figures, since they would pass for the month's."""
    name = wording.month(month)
    return Message(
        subject=f"heliowatch monthly report, {name}: {plant.label} (incomplete, not issued)",
        title=f"The report for {name} is incomplete",
        lead=(
            f"At {plant.label}, data covers only {percent(coverage)} of the month's daylight, so "
            "the report has not been issued. It follows once the missing data has been scanned, or "
            "when an operator issues it as it is."
        ),
        link=link,
        link_text="Open the draft",
    )
