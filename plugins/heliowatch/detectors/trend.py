"""How the default forms put residuals on one scale: less their trend, and over their noise."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days
from heliowatch.domain.readings import Readings
from heliowatch.util.robust import median

TREND_DAYS = 30
MIN_DAYS = 3
_GOOD_SUN, _DIMMEST = 500, 50
"""W/m²."""
_USUAL_SCATTER = 0.015


def noisiness(readings: Readings) -> np.ndarray:
    """Intervals by inverters: a healthy residual's scatter, as a multiple of that in good sun."""
    dim = np.maximum(_GOOD_SUN / readings.values("light").clip(_DIMMEST), 1)
    unsure = np.nan_to_num(readings.values("scatter") / _USUAL_SCATTER, nan=1.0)
    return np.sqrt(np.nan_to_num(dim, nan=1.0) * unsure)


def offsets(readings: Readings, residuals: np.ndarray) -> np.ndarray:
    """Each day's median residual; NaN for a day with few intervals."""
    return readings.day_medians(residuals, days.MIN_INTERVALS)


def trend_of(earlier: np.ndarray, flags: np.ndarray, trained: np.ndarray) -> np.ndarray:
    """The median offset of the earlier days that were not flagged; else the training's last trend.

    It takes ageing, season and the model's bias away, and a flagged fault never becomes part of it.
    """
    flagged = (flags == 1).reshape(flags.shape + (1,) * (earlier.ndim - flags.ndim))
    healthy = np.where(flagged, np.nan, earlier)
    return np.where((~np.isnan(healthy)).sum(axis=0) >= MIN_DAYS, median(healthy), trained)


def trends_in_history(readings: Readings, healthy_offsets: np.ndarray) -> np.ndarray:
    """The trend on each of the readings' days, from the healthy days before it."""
    if not len(healthy_offsets):
        return healthy_offsets
    flat = healthy_offsets.reshape(len(healthy_offsets), -1)
    table = pd.DataFrame(flat, pd.DatetimeIndex(readings.days))
    trend = table.rolling(f"{TREND_DAYS}D", min_periods=MIN_DAYS, closed="left").median()
    return trend.ffill().fillna(0).to_numpy().reshape(healthy_offsets.shape)
