"""The degradation rate by the year-on-year method, as RdTools applies it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.util.robust import median

MIN_SPAN = pd.Timedelta(days=729)
"""Two years, so that every season is compared with itself."""
MIN_PAIRS = 30
CONFIDENCE = 0.95
_PAIRING = pd.Timedelta(days=8)
"""How much more than a year may lie between the two days of a pair."""
_RESAMPLES = 1000


class Degradation(NamedTuple):
    """Change per year as a fraction of the first year's level: -0.005 is a loss of 0.5% a year."""

    rate: float
    low: float
    high: float
    """With `low`: the 95% confidence interval."""
    pairs: int


def year_on_year(performance: pd.Series) -> Degradation | None:
    """The median of the slopes between each day and the day a year before; None if too short.

    `performance` is a daily performance ratio, indexed by day. Soiling and weather last for weeks,
    so the interval comes from resampling whole months of slopes, and not single days.
    """
    values = performance.dropna().sort_index()
    days = pd.DatetimeIndex(values.index)
    if values.empty or days[-1] - days[0] < MIN_SPAN:
        return None
    level = values.to_numpy(float)
    level = level / np.median(level[days < days[0] + pd.Timedelta(days=365)])
    anniversaries = days + pd.DateOffset(years=1)
    earlier = anniversaries.searchsorted(days, side="right") - 1
    paired = (earlier >= 0) & (days - anniversaries[earlier] <= _PAIRING)
    if paired.sum() < MIN_PAIRS:
        return None
    later, earlier = days[paired], earlier[paired]
    years = (later - days[earlier]).days.to_numpy() / 365
    slopes = pd.Series((level[paired] - level[earlier]) / years)
    month = pd.factorize(later.year * 12 + later.month)[0]
    by_month = np.full((month.max() + 1, 31), np.nan)
    by_month[month, later.day - 1] = slopes
    drawn = np.random.default_rng(0).integers(len(by_month), size=(_RESAMPLES, len(by_month)))
    rates = median(by_month[drawn].reshape(_RESAMPLES, -1), axis=1)
    low, high = np.quantile(rates, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Degradation(float(slopes.median()), float(low), float(high), len(slopes))
