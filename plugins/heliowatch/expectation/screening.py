"""Keep curtailment out of what is learned as normal, even where nobody noted it.

`factor` is production over rated power, intervals by inverters; NaN is not to be learned.
"""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide, log, quantile

_BRIGHT = 250
_LOW = 0.88
_HIGH_SUN, _SUNNY = 22, 0.55
_LEAST_HELD_INTERVALS = 8
_FOLLOWS = 0.45
"""The slope of log production on log irradiance under which production is being held."""


def under_a_limit(readings: Readings, factor: np.ndarray) -> np.ndarray:
    """True where production is low in the day's best sun, and does not follow the irradiance.

    Shade lowers production too, but in proportion, and seldom for hours around noon.
    """
    irradiance = readings.values("light")
    lit = np.where(irradiance > _BRIGHT / 2, factor, np.nan)
    low = (lit < _LOW * quantile(lit, 0.8)) & (irradiance > _BRIGHT)
    x = np.where(low, log(irradiance), np.nan)
    y = x + log(factor)
    x, y = x - readings.daily_mean(x), y - readings.daily_mean(y)
    slope = divide(readings.day_sums(x * y), readings.day_sums(x * x))
    brightest = np.fmax.reduceat(irradiance, readings.day_starts)
    at_noon = readings.day_means(np.where(low, irradiance, np.nan)) > 0.6 * brightest
    # Under a low noon sun, row shade flattens the curve too.
    noon = np.maximum.reduceat(readings.elevation[:, None], readings.day_starts)
    held = (np.abs(slope) < 0.05) | ((slope < _FOLLOWS) & (noon > 2 * _HIGH_SUN))
    held = held & at_noon & (readings.day_sums(low) >= _LEAST_HELD_INTERVALS)
    return held[readings.day_numbers] & (lit < (1 + _LOW) / 2 * quantile(lit, 0.8))


def unlike_other_days(readings: Readings, factor: np.ndarray) -> np.ndarray:
    """Sunny intervals far under the better days of the same three weeks, at the same solar time.

    Shade repeats from one sunny day to the next, and a moving set point does not.
    """
    high = readings.elevation[:, None] > _HIGH_SUN
    sunny = np.where(
        high & (readings.values("light") > _SUNNY * readings.values("clear_irradiance")),
        factor,
        np.nan,
    )
    week, interval = np.divmod(
        readings.seconds // 900 + round(readings.plant.longitude / 3.75), 7 * 96
    )
    week = np.unique(week, return_inverse=True)[1]
    table = np.full((week.max(initial=0) + 3, 7 * 96, factor.shape[1]), np.nan)
    table[week + 1, interval] = sunny
    table = table.reshape(len(table), 7, 96, -1)
    around = np.concatenate([table[:-2], table[1:-1], table[2:]], axis=1)
    return sunny < _LOW * quantile(around, 0.8, axis=1)[week, interval % 96]
