"""A month of the fleet or of a plant: on the page, and in the owner's report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from heliowatch.charts import period as charts
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.queries.degradation import degradation
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.months import Month
from heliowatch.reporting.accounts import LOSSES
from heliowatch.util import wording
from heliowatch.web.views.paging import Context, Page, incident_page

_MOST_INCIDENTS = 40


class Step(NamedTuple):
    """A bar of the waterfall. `start` and `width` are in percent of the longest."""

    label: str
    kind: str
    amount: str
    share: float | None
    """Of the expected energy."""
    kwh: float
    start: float
    width: float


def of_month(month: Month, plant: str | None, number: int = 1, size: int = 50) -> Context:
    """Its table lists the inverters of `plant`, or else the fleet's plants."""
    totals = month.rows("fleet").to_dict("records")
    rows = month.rows("inverter" if plant else "plant")
    ranked = rows.sort_values("specific_yield", ascending=False, kind="stable").to_dict("records")
    # Where no day was assessed, the expected energy only repeats the measured.
    assessed = bool(totals and totals[0]["assessed_days"])
    return {
        "month": month,
        "plant": month.plants[0] if plant else None,
        "total": totals[0] if totals else None,
        "assessed": assessed,
        "waterfall": waterfall(totals[0]) if assessed else [],
        "rows": Page.of(ranked, number, size),
        "chart": charts.energy(month.daily(), days_between(month.first, month.last)),
        "degradation": degradation(month.workspace, month.plants[0], month.last) if plant else None,
    }


def of_report(month: Month) -> Context:
    [plant] = month.plants
    chosen = Filter(plant=plant.id, first=month.first, last=month.last, with_false=False)
    return of_month(month, plant.id, size=10**6) | {
        "incidents": incident_page(month.workspace, chosen, "loss", size=_MOST_INCIDENTS)
    }


def waterfall(total: Mapping[Any, float]) -> list[Step]:
    """From expected to measured energy. The residual takes the rounding, so the figures add up."""
    expected, energy = total["expected_kwh"], total["energy_kwh"]
    if not wording.known(expected):
        return []
    scale, unit, decimals = (1000, "MWh", 1) if expected >= 100_000 else (1, "kWh", 0)

    def shown(kwh: float) -> float:
        return round(kwh / scale, decimals) * scale

    losses = {cause: shown(total[column]) for cause, column in LOSSES.items()}
    ranked = sorted(filter(losses.get, losses), key=lambda cause: -losses[cause])
    changes = [(wording.cause(cause), "loss", -losses[cause]) for cause in ranked]
    changes.append(("Residual", "residual", shown(energy) - shown(expected) + sum(losses.values())))
    bars, level = [("Expected", "total", shown(expected), 0.0)], shown(expected)
    for label, kind, kwh in changes:
        bars.append((label, kind, kwh, min(level, level + kwh)))
        level += kwh
    bars.append(("Produced", "total", shown(energy), 0.0))
    longest = max(expected, energy, 1e-9)
    return [
        Step(
            label,
            kind,
            f"{kwh / scale:{'' if kind == 'total' else '+'}z,.{decimals}f} {unit}".replace(
                "-", "−"
            ),
            kwh / shown(expected) if shown(expected) else None,
            kwh,
            round(100 * max(start, 0) / longest, 2),
            round(min(100 * abs(kwh) / longest, 100), 2),
        )
        for label, kind, kwh, start in bars
    ]
