"""A plant's view."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.charts import maps
from heliowatch.charts import period as charts
from heliowatch.charts.chart import day_ticks
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.ledger.bookings import Cost
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.fleet import Standing, reference
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.plant import Period
from heliowatch.util import wording
from heliowatch.web.views.paging import Context, Page, incident_page
from heliowatch.web.views.soiling import soiling

_BEST, _WORST = 4, 10
"""How many inverters a large plant's ranking shows from each end."""
_MOST_RANKED = 30_000
"""Inverter-days. A large plant is ranked on the period's last days, so that its page is quick."""


def of_plant(period: Period, standing: Standing, number: int = 1, size: int = 25) -> Context:
    days, daily, losses = period.days, period.totals().set_index("day"), period.losses()
    inverters = Page.of(period.plant.inverter_ids, number, size)
    ratios, whole_ratio = _performance_ratios(period)
    chosen = Filter(plant=period.plant.id, first=period.first, last=period.last)
    samples = period.samples()
    reach = max(_MOST_RANKED // len(period.plant.inverters), 1) * DAY
    ranked = replace(period, first=max(period.first, period.last + DAY - reach))
    unassessed, without_data = period.gaps(list(daily.index[daily["gaps"] > 0]), most=5)
    return {
        "period": period,
        "standing": standing,
        "sums": daily.sum(min_count=1).astype(float).fillna({"inverters": 0}),
        "lost": Cost.total(losses.values()),
        "ratio": whole_ratio,
        "inverters": inverters,
        "heat": maps.heat_map(period.reviewed(inverters.items), inverters.items, days),
        "ticks": day_ticks(period.first, period.last),
        "charts": [charts.energy(daily, days), charts.performance_ratio(ratios, days)],
        "losses": {cause: one.kwh for cause, one in losses.items() if one.kwh >= wording.LEAST},
        "ranked": ranked,
        "ranking": _ranking(ranked),
        "soiling": soiling(period),
        "reference": reference(period.workspace, period.plant, period.last),
        "incidents": incident_page(period.workspace, chosen, "loss"),
        "days_with_data": int((samples["rows"] > 0).sum()),
        "samples": samples[["rows", "rejected"]].sum(),
        "unassessed": unassessed,
        "without_data": without_data,
        "findings": period.findings(most=12),
    }


def _ranking(period: Period) -> list[dict]:
    """By specific yield, best first, and against the median inverter."""
    ratings = pd.Series({inverter.id: inverter.dc_kw for inverter in period.plant.inverters})
    found = period.by_inverter().set_index("device").reindex(ratings.index)
    specific = found["energy_kwh"] / ratings
    median = specific.median() if specific.notna().any() else np.nan
    found = found.assign(
        device=ratings.index,
        specific_yield=specific,
        against_median=specific / (median or np.nan) - 1,
        share=specific / (specific.max() or np.nan),
    ).sort_values("specific_yield", ascending=False, kind="stable")
    rows = found.assign(rank=range(1, len(found) + 1)).to_dict("records")
    return rows if len(rows) <= 2 * _WORST else rows[:_BEST] + rows[-_WORST:]


def recent(standing: Standing, days: int, last: date | None) -> tuple[date, date]:
    """The days up to `last` or the last scan, but none from before the first scan."""
    last = last or standing.last_day or incidents.today()
    first = last - (days - 1) * DAY
    started = standing.first_day or first
    return (max(first, started) if started <= last else first), last


def _performance_ratios(period: Period) -> tuple[pd.DataFrame, float | None]:
    """The plant's by day and over the period. Inverters weigh by rating and insolation."""
    names = ["performance_ratio", "corrected_performance_ratio"]
    scores = period.scores("performance_ratio")
    if scores.empty:
        return pd.DataFrame(), None
    # By the index's codes, since grouping a large plant's year by its labels takes too long.
    (days, devices), (day, device) = scores.index.levels, scores.index.codes
    ratings = pd.Series({inverter.id: inverter.dc_kw for inverter in period.plant.inverters})
    weight = scores["insolation_kwh_m2"].to_numpy() * ratings.reindex(devices).to_numpy()[device]
    produced, rated = pd.DataFrame(index=days), pd.DataFrame(index=days)
    for name in names:
        energy = scores[name].to_numpy() * weight
        known = np.isfinite(energy)
        produced[name] = np.bincount(day[known], energy[known], len(days))
        rated[name] = np.bincount(day[known], weight[known], len(days))
    whole = rated[names[0]].sum()
    return produced / rated.where(rated > 0), produced[names[0]].sum() / whole if whole else None
