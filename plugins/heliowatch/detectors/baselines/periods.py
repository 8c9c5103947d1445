"""Which days are ideal and which are a downturn; the rest are the transition (Yao 3.1.3).

Arrays are days by inverters.
"""

import numpy as np
import pandas as pd

from heliowatch.domain.learning import History
from heliowatch.util.robust import median, quantile, spread

WASHING_RAIN_MM = 1.0
CLEAN_FOR_DAYS = 7
SOILED_AFTER_DAYS = 14
MIN_RECORDED_DAYS = 10
SEASON = "61D"


def days_since_washing(history: History, rain_mm: float = WASHING_RAIN_MM) -> np.ndarray:
    """Days since the last rain or logged cleaning; NaN before the first."""
    readings = history.readings
    today = readings.day[readings.day_starts].astype(float)[:, None]
    rained = readings.day_sums(readings.values("rainfall")) >= rain_mm
    last = np.fmax.accumulate(np.where(rained, today, np.nan), axis=0)
    for entry in history.entries:
        if entry.kind == "cleaning":
            local = pd.Timestamp(entry.start).tz_convert(readings.plant.timezone)
            day = np.datetime64(local.date()).astype(float)
            cleaned = [entry.device in ("", name) for name in readings.plant.inverter_ids]
            last = np.fmax(last, np.where((today >= day) & cleaned, day, np.nan))
    return today - last


def ideal_and_downturn(history: History, performance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By rain and cleanings where they explain the performance; else its best and worst third.

    `performance` is NaN on days that are not to be learned. Each day is compared with its season,
    or the ideal set would be all winter and the downturn all summer.
    """
    table = pd.DataFrame(performance, pd.DatetimeIndex(history.readings.days))
    relative = (table - table.rolling(SEASON, center=True).median()).to_numpy()
    dry = np.where(np.isnan(relative), np.nan, days_since_washing(history))
    # The day of the washing is partly soiled, and partly wet.
    clean, soiled = (dry >= 1) & (dry <= CLEAN_FOR_DAYS), dry >= SOILED_AFTER_DAYS
    gain = median(np.where(clean, relative, np.nan)) - median(np.where(soiled, relative, np.nan))
    recorded = np.minimum(clean.sum(axis=0), soiled.sum(axis=0)) >= MIN_RECORDED_DAYS
    recorded &= gain > spread(relative) / 2
    return (
        np.where(recorded, clean, relative >= quantile(relative, 2 / 3)),
        np.where(recorded, soiled, relative <= quantile(relative, 1 / 3)),
    )
