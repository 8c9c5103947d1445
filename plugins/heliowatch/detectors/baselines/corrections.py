"""The two corrections of a baseline: to the plant's power levels, and for bad weather (Yao 3.2)."""

import numpy as np
from threadpoolctl import threadpool_limits

from heliowatch.domain.readings import Readings
from heliowatch.physics.sun import on_arrays
from heliowatch.util.robust import divide

NORMAL, DARK, UNSTABLE = range(3)
MIN_GAP = 0.01
"""Of the rating."""
_SIDE = 15
_MIN_INTERVALS = 50
_SUN_WELL_UP = 200
"""W/m² under a clear sky."""
_DARK, _JUMPY = 0.25, 0.15
"""A day's mean share of the clear sky's irradiance, and its mean change between intervals."""


def power_levels(share: np.ndarray) -> np.ndarray:
    """The least and greatest value of each k-means cluster, rising; no rows if power is continuous.

    k is one more than the number of gaps that are wider than the samples on both sides of them.
    """
    ordered = np.sort(share)
    place = np.arange(_SIDE, len(ordered) - _SIDE - 1)
    gap = ordered[place + 1] - ordered[place]
    beside = ordered[place + 1 + _SIDE] - ordered[place - _SIDE] - gap
    cuts = place[(gap > MIN_GAP) & (gap > beside)] + 1
    if not len(cuts):
        return np.empty((0, 2))
    from sklearn.cluster import KMeans  # Scoring is spared its import.

    centres = np.array([[level.mean()] for level in np.split(ordered, cuts)])
    with threadpool_limits(1):
        cluster = KMeans(len(centres), init=centres, n_init=1).fit_predict(ordered[:, None])
    levels = np.split(ordered, np.flatnonzero(np.diff(cluster)) + 1)
    return np.array([(level[0], level[-1]) for level in levels])


def snap(share: np.ndarray, levels: np.ndarray, upper: bool) -> np.ndarray:
    """Move what falls between two levels to the nearest level's top (`upper`) or bottom.

    Beyond all levels nothing moves, or a model trained in winter would cap the summer.
    """
    if not len(levels):
        return share
    inside = ((share[:, None] >= levels[:, 0]) & (share[:, None] <= levels[:, 1])).any(axis=1)
    ends = levels[:, int(upper)]
    nearest = ends[np.abs(share[:, None] - ends).argmin(axis=1)]
    return np.where(~inside & (share > levels[0, 0]) & (share < levels[-1, 1]), nearest, share)


def weather_kinds(readings: Readings, irradiance: np.ndarray) -> np.ndarray:
    """Days by inverters: NORMAL, DARK, or UNSTABLE where the irradiance jumps between intervals."""
    clear = on_arrays(readings.plant, readings.sun)
    clearness = np.where(clear > _SUN_WELL_UP, divide(irradiance, clear), np.nan)
    jumps = readings.day_means(np.abs(readings.change(clearness)))
    dark = readings.day_means(clearness) < _DARK
    return np.select([dark, jumps > _JUMPY], [DARK, UNSTABLE], NORMAL)


def weather_factors(produced: np.ndarray, predicted: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """For each kind of weather, output over prediction as a share of that in normal weather.

    At most 1: bad weather scales a baseline down, where the print has the ratio upside down.
    """
    totals = [np.bincount(kind, values, minlength=3) for values in (produced, predicted)]
    ratio = np.where(np.bincount(kind, minlength=3) >= _MIN_INTERVALS, divide(*totals), np.nan)
    return np.nan_to_num(divide(ratio, ratio[NORMAL]), nan=1.0).clip(max=1)
