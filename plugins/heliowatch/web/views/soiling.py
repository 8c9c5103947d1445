"""How soiled an inverter or a plant is, from the dual baseline's daily values."""

from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.detectors.baselines.stages import STAGES, Stage
from heliowatch.pipeline.queries.plant import Period

_VALUES = [
    *("soiling_ratio", "soiling_rate", "soiling_rate_error"),
    *("recoverable_kwh", "days_to_pay", "stage"),
]
_SOILING_STAGES = (2, 3, 4)
"""From ideal to low. The outer two point to a fault, and their advice is not about cleaning."""
_LOOK_BACK = timedelta(days=13)
"""Dull days and outages give no soiling ratio, so an earlier day's stands in."""


class Soiling(NamedTuple):
    """NaN where unknown."""

    day: date
    ratio: float
    rate: float
    rate_error: float
    recoverable_kwh: float
    """A day."""
    days_to_pay: float
    stage: Stage | None


def soiling(period: Period, device: str = "") -> Soiling | None:
    """The latest values up to the period's end. A plant's inverters weigh by their rating."""
    daily = replace(period, first=period.last - _LOOK_BACK).scores("dual_baseline")
    rows = daily.reindex(columns=_VALUES).dropna(subset="soiling_ratio").reset_index()
    ratings = {one.id: one.dc_kw for one in period.plant.inverters if device in ("", one.id)}
    latest = rows[rows["device"].isin(list(ratings))].drop_duplicates("device", keep="last")
    if latest.empty:
        return None
    weight = latest["device"].map(ratings).astype(float)

    def mean(values: pd.Series) -> float:
        known = values.notna()
        return float(np.average(values[known], weights=weight[known])) if known.any() else np.nan

    # Savings add up, so the plant's payback is the harmonic mean of its inverters'.
    days_to_pay = latest["days_to_pay"].mask(latest["recoverable_kwh"] <= 0, np.inf)
    paid_a_day = mean(1 / days_to_pay.clip(lower=1e-3))
    stages = latest["stage"].round().loc[lambda stage: stage.isin(_SOILING_STAGES)]
    return Soiling(
        day=latest["day"].max(),
        ratio=mean(latest["soiling_ratio"]),
        rate=mean(latest["soiling_rate"]),
        rate_error=mean(latest["soiling_rate_error"]),
        recoverable_kwh=latest["recoverable_kwh"].sum(min_count=1),
        days_to_pay=1 / paid_a_day if paid_a_day else np.inf,
        stage=STAGES.get(int(stages.quantile(0.5, "higher"))) if len(stages) else None,
    )
