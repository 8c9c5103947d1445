"""Combine an inverter's predictors, each weighted by its record."""

from typing import NamedTuple

import numpy as np

from heliowatch.expectation.predictors.outlook import Sky
from heliowatch.util.robust import divide, log, weighted_quantile

_TOLERANCE = 3.0
"""Errors from the middle at which a predictor has lost three quarters of its weight."""
_LEAST_ERROR = 0.004
_LEAST_INTERVALS = 4


class Combined(NamedTuple):
    power: np.ndarray
    """For each interval, in kW; NaN where no predictor has a value."""
    error: np.ndarray
    """For each interval, relative."""
    apart: np.ndarray
    """Days by predictors: the log ratio of each one's level to `power`."""
    weight: np.ndarray
    """Intervals by predictors."""


def combine(sky: Sky, power: np.ndarray, error: np.ndarray, daily_error: np.ndarray) -> Combined:
    """The course of the day follows the errors of an interval, and its level those of a day."""
    rough, _ = robust_mean(log(power), error)
    rough = np.exp(rough)[:, None]
    ratio = divide(power, rough)
    middle = sky.day_medians(
        np.where(rough > 0.2 * _day_top(sky, rough), ratio, np.nan), _LEAST_INTERVALS
    )
    # Cloud that only one side had evens out over the day, which a median would not let it.
    near = divide(ratio, middle[sky.day]).clip(1 - _TOLERANCE * error, 1 + _TOLERANCE * error)
    apart = log(middle * sky.day_means(near, rough / error))
    level, _ = robust_mean(apart, daily_error)
    apart -= level[:, None]
    aligned = power * np.exp(-np.nan_to_num(apart))[sky.day]
    centre, weight = robust_mean(log(aligned), error)
    total = weight.sum(axis=1)
    combined = divide(np.nansum(aligned * weight, axis=1), total)
    dark = np.isnan(combined) & (power == 0).any(axis=1)
    return Combined(
        np.where(dark, 0, combined),
        joint_error(log(aligned), centre, error, weight),
        apart,
        weight,
    )


def robust_mean(values: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the weighted mean of the values near the weighted median; and the weights."""
    weight = np.where(np.isnan(values), 0, error.clip(_LEAST_ERROR) ** -2.0)
    below, above = (
        sign * weighted_quantile(sign * values.T, np.sqrt(weight.T), 0.5) for sign in (1, -1)
    )
    distance = np.nan_to_num(values - (below + above)[:, None] / 2)
    weight = weight / (1 + distance**2 * weight / _TOLERANCE**2) ** 2
    return divide(np.nansum(values * weight, axis=1), weight.sum(axis=1)), weight


def joint_error(
    values: np.ndarray, centre: np.ndarray, error: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """The error of `robust_mean`. Predictors that disagree widen it.

    All of them share the inverter's own part of the error, so it lies between that of the best
    one and that of independent ones.
    """
    share = divide(weight, weight.sum(axis=1, keepdims=True))
    alone = np.nansum(share * error, axis=1)
    effective = 1 / (share**2).sum(axis=1)
    scatter = np.nansum(share * (values - centre[:, None]) ** 2, axis=1)
    return np.sqrt(alone**2 / np.sqrt(effective) + scatter / effective)


def _day_top(sky: Sky, values: np.ndarray) -> np.ndarray:
    top = np.zeros((len(sky.declination), 1))
    np.fmax.at(top, sky.day, values)
    return top[sky.day]
