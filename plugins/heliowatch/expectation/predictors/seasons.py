"""The level of each ratio through the year while both sides are clean and healthy.

The sun takes the same path on two days of a year, so shade and geometry cancel between them. What
is left is soiling or a fault, on the side that was lower.
"""

import numpy as np
import pandas as pd

from heliowatch.expectation.predictors.outlook import Sky
from heliowatch.expectation.predictors.sky_map import DECLINATIONS
from heliowatch.util.robust import median, quantile, rolling_median

_SMOOTHING_DAYS = 11
_SAME_PATH, _OTHER_PASS_DAYS = 3.0, 45
"""Degrees of declination, and the days between two passes of the sun along one path."""
_WEATHER_SLACK, _MOST_SOILING = 0.01, 0.4
_UNSHADED_NOON = 42
_SEASON_PER_DAY = 0.0005
"""What the season may take each day while the sun is too high for much shade."""
_WIDTH = 3.0
_OUTLIER = 0.05
_MOST = 0.7
_ROUNDS, _LEAST_SPAN = 6, 4.0
_BELIEVED = {True: 0.2, False: 0.5}
"""Of the rest, under a high sun: against an array, which has troubles of its own, and else."""


def clean_levels(sky: Sky, levels: np.ndarray, are_arrays: np.ndarray) -> np.ndarray:
    """`DECLINATIONS` by predictors, from each day's log ratio. The last is the clear sky."""
    days = sky.readings.day[sky.readings.day_starts].astype(float)
    smooth = rolling_median(levels, _SMOOTHING_DAYS) + 0 * levels
    same_path = np.abs(sky.declination[:, None] - sky.declination) < _SAME_PATH
    other_pass = same_path & (np.abs(days[:, None] - days) > _OTHER_PASS_DAYS)
    best = _mean_over(other_pass, smooth)
    # In a first year the best earlier level stands in for the other pass.
    high = _is_high(sky, sky.declination)[:, None]
    slack = _SEASON_PER_DAY * (days - days[:1])[:, None]
    earlier = np.fmax.accumulate(np.where(high, smooth + slack, np.nan)) - slack
    lower = smooth - np.where(np.isnan(best) & high, earlier, best)
    by_sensors = median(lower[:, :-1][:, ~are_arrays[:-1]], axis=1)
    # Where the arrays disagree, the clear sky decides which of them have soiled.
    least, middle, most = (
        quantile(lower[:, are_arrays], share, axis=1) for share in (1 - _MOST, 0.5, _MOST)
    )
    by_sky = pd.Series(lower[:, -1], days).interpolate(
        "index", limit=_SMOOTHING_DAYS, limit_direction="both"
    )
    by_arrays = np.where(by_sky.isna(), middle, np.fmin(np.fmax(by_sky, least), most))
    own = _shortfall(np.where(np.isnan(by_sensors), by_arrays, by_sensors))[:, None]
    theirs = _shortfall(_mean_over(other_pass, smooth - own) - (smooth - own)) * are_arrays
    clean = smooth + (levels - smooth).clip(-_OUTLIER, _OUTLIER) - own + theirs
    return np.column_stack(
        [_course(sky, one, array) for one, array in zip(clean.T, are_arrays, strict=True)]
    )


def _course(sky: Sky, level: np.ndarray, is_array: bool) -> np.ndarray:
    """Under a high sun a wrong plane bends the ratio evenly, and anything else was passing."""
    known = ~np.isnan(level)
    if not known.any():
        return np.zeros(len(DECLINATIONS))
    level, declination = level[known], sky.declination[known]
    middle, weight = declination.mean(), np.where(_is_high(sky, declination), 1, 0.3)
    x, (constant, slope) = declination - middle, (np.median(level), 0.0)
    for _ in range(_ROUNDS):
        trust = weight / np.maximum(np.abs(level - constant - slope * x) / _WEATHER_SLACK, 1)
        slope = (trust * x) @ (level - constant) / (trust @ x**2 + trust.sum() * _LEAST_SPAN**2)
        constant = trust @ (level - slope * x) / trust.sum()
    seen = DECLINATIONS.clip(declination.min(), declination.max())
    near = np.exp(-(((seen[:, None] - declination) / _WIDTH) ** 2) / 2) + 1e-200
    rest = near @ (level - constant - slope * x) / near.sum(axis=1)
    believed = np.where(_is_high(sky, seen), _BELIEVED[bool(is_array)], 1)
    return constant + slope * (seen - middle) + believed * rest


def _is_high(sky: Sky, declination: np.ndarray) -> np.ndarray:
    return 90 - np.abs(sky.readings.plant.latitude - declination) > _UNSHADED_NOON


def _shortfall(difference: np.ndarray) -> np.ndarray:
    return np.nan_to_num(difference + _WEATHER_SLACK).clip(-_MOST_SOILING, 0)


def _mean_over(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row of `weights`, the weighted mean of the days' known values."""
    total = weights @ (~np.isnan(values)).astype(float)
    return weights @ np.nan_to_num(values) / np.where(total > 0, total, np.nan)
