"""Compose the message that carries a plant's monthly report."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from heliowatch.alerts.message import Item, Message, Part
from heliowatch.alerts.shown import ShownIncident
from heliowatch.reporting.accounts import LOSSES
from heliowatch.util import wording
from heliowatch.util.wording import energy, percent


def monthly(
    month: date,
    total: Mapping[Any, Any],
    incidents: Sequence[ShownIncident],
    attachment: tuple[str, str],
    link: str = "",
) -> Message:
    """`total` is the plant's row of the monthly figures."""
    plant, name = total["plant"], wording.month(month)
    production = f"Production at {plant} was {energy(total['energy_kwh'])}"
    if total["assessed_days"] and total["expected_kwh"] > 0:
        share = percent(total["energy_kwh"] / total["expected_kwh"])
        production += f", {share} of the {energy(total['expected_kwh'])} expected"
    availability = (
        f"Availability was {percent(total['availability_time'])} by time and "
        f"{percent(total['availability_energy'])} by energy."
    )
    lost = {cause: total[column] for cause, column in LOSSES.items() if total[column] >= 0.5}
    losses = [
        Item(f"{wording.cause(cause)}: {energy(lost[cause])}")
        for cause in sorted(lost, key=lambda cause: -lost[cause])
    ]
    worst = [Item(one.headline, one.account(month)) for one in incidents]
    parts = [
        Part(f"Losses in {name}, by cause", losses),
        Part("Largest incidents, with their loss in all months", worst),
    ]
    return Message(
        subject=f"heliowatch monthly report, {name}: {plant}",
        title=f"Monthly report for {name}",
        lead=f"{production}. {availability}",
        parts=[part for part in parts if part.items],
        link=link,
        link_text="Open the report",
        attachment=attachment,
    )
