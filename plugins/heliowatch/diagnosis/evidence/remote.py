"""Compare with neighbours or a satellite, whose clouds are not quite the plant's own."""

import numpy as np
from scipy.ndimage import convolve1d

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.expectation.reference.irradiance import Reference
from heliowatch.util.robust import divide, log, median, spread

_SPAN_SLOTS = 5
_SUNNY, _LEAST_CLEAR = 0.75, 250
_LEAST_SUNNY_SLOTS = 8


def comparable(day: Day, residual: np.ndarray) -> np.ndarray:
    """A near reference is compared over an hour's energy, and a distant one only in sunshine."""
    near = (day.reference == Reference.NEIGHBOURS) & ~day.distant & ~np.isnan(residual)
    if near.any():
        produced, due = (
            convolve1d(np.where(near, power, 0), np.ones(_SPAN_SLOTS), axis=0)
            for power in (day.power, day.model_power)
        )
        residual = np.where(near, log(divide(produced, due)), residual)
    clear = day.readings.values("clear_light")
    sunny = (day.light > _SUNNY * clear) & (clear > _LEAST_CLEAR)
    return np.where(day.distant & ~sunny, np.nan, residual)


def weighed(
    day: Day, residual: np.ndarray, value: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The day's level and its error, allowing for cloud that only one side had.

    A fault takes the same share all day, so an uneven ratio shows such cloud.
    """
    known = ~np.isnan(residual)
    near, distant = (
        (chosen & known).sum(axis=0) > known.sum(axis=0) / 2
        for chosen in (day.reference == Reference.NEIGHBOURS, day.distant)
    )
    if not (near | distant).any():
        return value, error
    width = spread(residual)
    usual = median(np.where(known, day.readings.values("neighbours_error"), np.nan))
    telling = (known.sum(axis=0) >= _LEAST_SUNNY_SLOTS) & (width < limit.DISTANT_SPREAD)
    return (
        np.where(distant & ~telling, np.nan, value),
        np.select(
            [distant, near], [0.004 + width / 4, np.hypot(error, np.fmax(width, usual) / 2)], error
        ),
    )
