"""What the fleet, incident list and plant views show, on the page and in the report alike."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from heliowatch.charts import maps
from heliowatch.charts import period as charts
from heliowatch.charts.chart import day_ticks
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.views import incidents
from heliowatch.pipeline.views.fleet import Standing
from heliowatch.pipeline.views.incidents import Filter, Order
from heliowatch.pipeline.views.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.util import wording

Context = dict[str, Any]
SHORT_LIST = 10
_RECENTLY = timedelta(days=13)
_OVERDUE = timedelta(hours=36)


@dataclass(frozen=True)
class Page:
    items: Sequence[Any]
    total: int
    number: int
    size: int

    @classmethod
    def of(cls, items: Sequence[Any], number: int, size: int) -> "Page":
        return cls(items[(number - 1) * size : number * size], len(items), number, size)

    @property
    def pages(self) -> int:
        return math.ceil(self.total / self.size)


def incident_page(
    workspace: Workspace, chosen: Filter, order: Order, number: int = 1, size: int = SHORT_LIST
) -> Page:
    conditions = chosen.conditions()
    skipped = (number - 1) * size
    found = incidents.find(workspace, *conditions, order=order, limit=size, offset=skipped)
    return Page(found, incidents.count(workspace, *conditions), number, size)


def fleet(
    workspace: Workspace,
    standings: Mapping[str, Standing],
    scope: Filter,
    search: str = "",
    number: int = 1,
    size: int = 50,
    recently: bool = True,
) -> Context:
    """`recently` keeps the closed incidents to the last two weeks."""
    attention = replace(scope, state="attention")
    totals = incidents.totals_by_plant(workspace, *attention.conditions())
    every = list(standings.values())
    newest = max(filter(None, (one.last_day for one in every)), default=None)
    money: dict[str, float] = defaultdict(float)
    for name, total in totals.items():
        plant = standings[name].plant
        if plant.tariff and total.daily_kwh:
            money[plant.currency] += total.daily_kwh * plant.tariff

    def rank(one: Standing) -> tuple[bool, float, bool]:
        total = totals.get(one.plant.id)
        return total is None, -total.lost_kwh if total else 0, not one.problem

    listed = sorted((one for one in every if search.lower() in one.plant.id.lower()), key=rank)
    blind = [one for one in every if one.problem or one.unassessed or one.troubles]
    closed = replace(scope, state="closed")
    if recently and newest:
        closed = replace(closed, first=newest - _RECENTLY)
    due = datetime.now(UTC) - _OVERDUE
    return {
        "scope": scope,
        "standings": every,
        "newest": newest,
        "scanned_at": max(filter(None, (one.scanned_at for one in every)), default=None),
        "overdue": [one for one in every if one.scanned_at and one.scanned_at < due],
        "attention": incident_page(workspace, attention, "loss"),
        "open": incidents.count(workspace, *replace(scope, state="open").conditions()),
        "closed": incident_page(workspace, closed, "loss", size=5),
        "closed_since": closed.first,
        "totals": totals,
        "prices": [wording.money(amount, currency) for currency, amount in money.items()],
        "confirmed": incidents.confirmed_of_judged(workspace, scope.plant),
        "blind": sorted(blind, key=lambda one: (not one.problem, -one.unassessed.total())),
        "plants": Page.of(listed, number, size),
        "search": search,
    }


def plant(period: Period, standing: Standing, number: int = 1, size: int = 25) -> Context:
    days, daily, troubles = period.days, period.totals().set_index("day"), period.troubles()
    losses = troubles[troubles["cause"] != ""].groupby("cause")["lost_kwh"].sum()
    unassessed = troubles[troubles["status"] == "not_assessed"].groupby("reason")["count"].sum()
    inverters = Page.of(period.plant.inverter_ids, number, size)
    ratios, whole_ratio = _performance_ratios(period)
    chosen = Filter(plant=period.plant.id, first=period.first, last=period.last)
    samples = period.samples()
    return {
        "period": period,
        "standing": standing,
        "sums": daily.sum(),
        "lost_kwh": losses.sum(),
        "ratio": whole_ratio,
        "inverters": inverters,
        "heat": maps.heat_map(period.assessments(inverters.items), inverters.items, days),
        "ticks": day_ticks(period.first, period.last),
        "charts": [charts.performance_ratio(ratios, days), charts.energy(daily, days)],
        "losses": losses[losses >= wording.LEAST].sort_values(ascending=False).to_dict(),
        "incidents": incident_page(period.workspace, chosen, "loss"),
        "days_with_data": int((samples["rows"] > 0).sum()),
        "samples": samples[["rows", "rejected"]].sum(),
        "unassessed": unassessed.sort_values(ascending=False).to_dict(),
        "silent": period.silent(most=5),
        "findings": period.findings(most=12),
    }


def recent(standing: Standing, days: int, last: date | None) -> tuple[date, date]:
    """The days up to `last` or the last scan, but none from before the first scan."""
    last = last or standing.last_day or incidents.today()
    first = last - (days - 1) * DAY
    started = standing.first_day or first
    return (max(first, started) if started <= last else first), last


def _performance_ratios(period: Period) -> tuple[pd.DataFrame, float | None]:
    """The plant's by day and over the period. An inverter weighs by its rating and its sun."""
    names = ["performance_ratio", "corrected_performance_ratio"]
    scores = period.scores("performance_ratio")
    if scores.empty:
        return pd.DataFrame(), None
    # By the index's codes, since grouping a large plant's year by its labels takes too long.
    (days, devices), (day, device) = scores.index.levels, scores.index.codes
    ratings = pd.Series({inverter.id: inverter.dc_kw for inverter in period.plant.inverters})
    weight = scores["insolation_kwh_m2"].to_numpy() * ratings.reindex(devices).to_numpy()[device]
    made, rated = pd.DataFrame(index=days), pd.DataFrame(index=days)
    for name in names:
        energy = scores[name].to_numpy() * weight
        known = np.isfinite(energy)
        made[name] = np.bincount(day[known], energy[known], len(days))
        rated[name] = np.bincount(day[known], weight[known], len(days))
    whole = rated[names[0]].sum()
    return made / rated.where(rated > 0), made[names[0]].sum() / whole if whole else None
