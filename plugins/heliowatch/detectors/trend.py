"""An inverter's recent usual residual, which takes ageing, season and the model's bias away."""

import numpy as np
import pandas as pd

from heliowatch.readings import Readings
from heliowatch.robust import median

TREND_DAYS = 30
MIN_DAYS = 3


def trend_of(offsets: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """The median over earlier days (the first axis) that were not flagged; 0 without enough.

    So a fault never becomes the trend, however long it lasts.
    """
    flagged = (flags == 1).reshape(flags.shape + (1,) * (offsets.ndim - flags.ndim))
    sound = np.where(flagged, np.nan, offsets)
    return np.where((~np.isnan(sound)).sum(axis=0) >= MIN_DAYS, median(sound), 0.0)


def trends_in_history(readings: Readings, offsets: np.ndarray) -> np.ndarray:
    """`trend_of` for each of the readings' days at once. Unhealthy days' offsets are NaN."""
    if not len(offsets):
        return offsets
    table = pd.DataFrame(offsets.reshape(len(offsets), -1), pd.DatetimeIndex(readings.days))
    trend = table.rolling(f"{TREND_DAYS}D", min_periods=MIN_DAYS, closed="left").median()
    return trend.fillna(0).to_numpy().reshape(offsets.shape)
