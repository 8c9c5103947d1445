"""Keep curtailment and soiling out of what is learned as normal, even where nobody noted them.

`factor` is production over rated power, slots by inverters, and NaN where it is not to be learned.
"""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide, log, median, quantile

_BRIGHT = 250
_LOW = 0.88
_HIGH_SUN, _SUNNY = 22, 0.55
_LEAST_HELD_SLOTS = 8
_FOLLOWS = 0.45
"""The slope of log production on log irradiance under which production is being held."""
_SMOOTHING_DAYS, _MIRROR_DAYS = 5, 10
_SOLSTICE_DAY = 171.5
_WEATHER_SLACK = 0.01
_UNSHADED_NOON = 42
_SEASON_PER_DAY = {True: 0.0003, False: 0.0008}
"""What the season may take each day, with and without a thermometer or peers to show it."""


def under_a_limit(readings: Readings, factor: np.ndarray) -> np.ndarray:
    """Slots in which production is low in the day's best sun, and does not follow the irradiance.

    Shade lowers production too, but in proportion, and seldom for hours around noon.
    """
    light = readings.values("light")
    lit = np.where(light > _BRIGHT / 2, factor, np.nan)
    low = (lit < _LOW * quantile(lit, 0.8)) & (light > _BRIGHT)
    x = np.where(low, log(light), np.nan)
    y = x + log(factor)
    x, y = x - readings.daily_mean(x), y - readings.daily_mean(y)
    slope = divide(readings.day_sums(x * y), readings.day_sums(x * x))
    brightest = np.fmax.reduceat(light, readings.day_starts)
    at_noon = readings.day_means(np.where(low, light, np.nan)) > 0.6 * brightest
    # Under a low noon sun, row shade flattens the curve too.
    noon = np.maximum.reduceat(readings.elevation[:, None], readings.day_starts)
    held = (np.abs(slope) < 0.05) | ((slope < _FOLLOWS) & (noon > 2 * _HIGH_SUN))
    held = held & at_noon & (readings.day_sums(low) >= _LEAST_HELD_SLOTS)
    return held[readings.day_numbers] & (lit < (1 + _LOW) / 2 * quantile(lit, 0.8))


def unlike_other_days(readings: Readings, factor: np.ndarray) -> np.ndarray:
    """Sunny slots far under the better days of the same three weeks, at the same solar time.

    Shade repeats from one sunny day to the next, and a moving set point does not.
    """
    high = readings.elevation[:, None] > _HIGH_SUN
    sunny = np.where(
        high & (readings.values("light") > _SUNNY * readings.values("clear_light")), factor, np.nan
    )
    week, slot = np.divmod(readings.seconds // 900 + round(readings.plant.longitude / 3.75), 7 * 96)
    week = np.unique(week, return_inverse=True)[1]
    table = np.full((week.max(initial=0) + 3, 7 * 96, factor.shape[1]), np.nan)
    table[week + 1, slot] = sunny
    table = table.reshape(len(table), 7, 96, -1)
    around = np.concatenate([table[:-2], table[1:-1], table[2:]], axis=1)
    return sunny < _LOW * quantile(around, 0.8, axis=1)[week, slot % 96]


def soiling_ratio(readings: Readings, factor: np.ndarray) -> np.ndarray:
    """Slots by inverters: the day's level against that on the other side of the solstice.

    The sun takes the same path on both days, so shade and geometry cancel. What is left is
    soiling, and dividing by it lets the model learn the clean array. In a first year there is no
    such day, and the best earlier level stands in while the sun is too high for much shade.
    """
    bright = np.where(readings.values("light") > 1.4 * _BRIGHT, factor, np.nan)
    level = log(readings.day_medians(bright, least=8))
    days = readings.day[readings.day_starts]
    season = (days - days.astype("datetime64[Y]")).astype(float) - _SOLSTICE_DAY
    apart = np.abs((days[:, None] - days).astype(float))
    mirrored = np.abs((season[:, None] + season + 182.6) % 365.25 - 182.6) <= _MIRROR_DAYS
    own, mirror = _median_over(apart <= _SMOOTHING_DAYS, level), _median_over(mirrored, level)
    measured = not np.isnan(readings.values("air")).all() or factor.shape[1] > 2
    slack = _SEASON_PER_DAY[measured] * (days - days[:1]).astype(float)[:, None]
    noon = np.maximum.reduceat(readings.elevation[:, None], readings.day_starts)
    best = np.fmax.accumulate(np.where(noon > _UNSHADED_NOON, own + slack, np.nan)) - slack
    first_year = (
        np.isnan(mirror) | (np.where(mirrored, apart, 0).max(axis=1, initial=0) < 60)[:, None]
    )
    mirror = np.where(first_year & (noon > _UNSHADED_NOON), np.fmax(best, mirror), mirror)
    return np.exp(np.nan_to_num(own - mirror + _WEATHER_SLACK).clip(-0.4, 0))[readings.day_numbers]


def _median_over(chosen: np.ndarray, level: np.ndarray) -> np.ndarray:
    """For each row of `chosen` (days by days), the median level of its days, given three."""
    places = np.argsort(~chosen, axis=1, kind="stable")[:, : chosen.sum(axis=1).max(initial=0)]
    values = np.where(np.take_along_axis(chosen, places, 1)[..., None], level[places], np.nan)
    return np.where((~np.isnan(values)).sum(axis=1) >= 3, median(values, axis=1), np.nan)
