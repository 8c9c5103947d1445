"""A month of the fleet or of a plant: on the page, and in the owner's report."""

from typing import NamedTuple

from heliowatch.charts import period as charts
from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.queries.degradation import degradation
from heliowatch.pipeline.queries.months import Month
from heliowatch.pipeline.queries.report import Draft
from heliowatch.reporting.statement import Total, losses
from heliowatch.util import wording
from heliowatch.web.views.paging import Context, Page


class Step(NamedTuple):
    """A bar of the waterfall. `start` and `width` are in percent of the longest."""

    label: str
    kind: str
    kwh: float
    start: float
    width: float


def of_month(month: Month, draft: Draft | None, number: int = 1, size: int = 50) -> Context:
    """Its table lists the inverters of the `draft`'s plant, or else the fleet's plants."""
    plant = draft and draft.plant
    rows = month.rows("inverter" if plant else "plant")
    ranked = rows.sort_values("specific_yield", ascending=False, kind="stable").to_dict("records")
    return {
        "month": month,
        "draft": draft,
        "plant": plant,
        "total": month.total,
        "waterfall": waterfall(month.total) if month.total else [],
        "rows": Page.of(ranked, number, size),
        "chart": charts.energy(month.daily(), days_between(month.first, month.last)),
        "degradation": degradation(month.workspace, plant, month.last) if plant else None,
    }


def waterfall(total: Total) -> list[Step]:
    """From expected to measured energy. The losses and the residual are what is taken off."""
    expected, energy = total["expected_kwh"], total["energy_kwh"]
    if not expected > 0:
        return []
    taken = [(wording.cause(cause), "loss", kwh) for cause, kwh in losses(total).items()]
    bars, level = [("Expected", "total", expected, 0.0)], expected
    for label, kind, kwh in [*taken, ("Residual", "residual", total["residual_kwh"])]:
        bars.append((label, kind, kwh, min(level, level - kwh)))
        level -= kwh
    bars.append(("Produced", "total", energy, 0.0))
    scale = 100 / max(expected, energy)
    return [
        Step(
            label, kind, kwh, round(scale * max(start, 0), 2), round(min(scale * abs(kwh), 100), 2)
        )
        for label, kind, kwh, start in bars
    ]
