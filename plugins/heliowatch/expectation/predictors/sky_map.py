"""Quantities as smooth functions of the sun's path and of how clear the sky is.

The path is given by declination and hour angle, so the two days of a year on which the sun takes
the same path share their cells, and with them their shade.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array

from heliowatch.domain.readings import Readings
from heliowatch.expectation.reference.series import DULL, SUNNY

SOLSTICE = 24.0
SHAPE = SKIES, SEASONS, _HOURS = 3, 13, 73
DECLINATIONS = np.linspace(-SOLSTICE, SOLSTICE, SEASONS)
_WIDTHS = (1.0, 4, 8), (0.5, 1.5, 2), (0.3, 0.5, 0.5)
"""In cells. Each finer map corrects the one before, as far as it has intervals to go by."""
_CELLS = SKIES * SEASONS * _HOURS
_CORNERS = np.ravel_multi_index(tuple(np.array(list(product((0, 1), repeat=3))).T), SHAPE)


def sun_path(readings: Readings) -> tuple[np.ndarray, np.ndarray]:
    """The sun's declination on each day, and its hour angle in each interval, in degrees."""
    latitude = np.radians(readings.plant.latitude)
    elevation, azimuth = np.radians([readings.elevation, readings.azimuth])
    up, north = np.sin(elevation), np.cos(elevation) * np.cos(azimuth)
    west = -np.cos(elevation) * np.sin(azimuth)
    declination = np.arcsin(np.sin(latitude) * up + np.cos(latitude) * north)
    hour = np.arctan2(west, np.cos(latitude) * up - np.sin(latitude) * north)
    return np.degrees(readings.day_means(declination)), readings.as_sampled(np.degrees(hour))


def sunshine(clearness: np.ndarray) -> np.ndarray:
    """From 0 under cloud to 1 in full sun."""
    return ((np.nan_to_num(clearness) - DULL) / (SUNNY - DULL)).clip(0, 1)


def places(declination: np.ndarray, hour: np.ndarray, sun: np.ndarray) -> csr_array:
    """Intervals by cells: the weights of the eight cells around each. `sun` is `sunshine`."""
    shares = [sun, (declination + SOLSTICE) / (2 * SOLSTICE), hour / 360 + 0.5]
    last = np.array(SHAPE)[:, None] - 1
    where = np.clip(shares, 0, 1) * last
    lower = np.minimum(where.astype(int), last - 1)
    sky, season, time = (np.array([1 - part, part]) for part in where - lower)
    weights = (sky[:, None, None] * season[:, None] * time).reshape(len(_CORNERS), -1).T
    cells = np.ravel_multi_index(tuple(lower), SHAPE)[:, None] + _CORNERS
    rows = len(_CORNERS) * np.arange(len(hour) + 1)
    return csr_array((weights.ravel(), cells.ravel(), rows), (len(hour), _CELLS))


def fit(where: csr_array, values: np.ndarray, weights: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Cells by columns: the local mean of the known values, and 0 far from any.

    A cell moves half-way to its own values once they have the weight `trust`.
    """
    weights = np.where(np.isnan(values), 0, weights)
    count, total = np.hsplit(where.T @ np.hstack([weights, weights * np.nan_to_num(values)]), 2)
    found = np.zeros(count.shape)
    for width in _WIDTHS:
        near, miss = np.hsplit(_blurred(np.hstack([count, total - count * found]), width), 2)
        found += miss / (near + trust / np.prod(np.maximum(width, 1)) ** 2)
    return found


def by_season(values: np.ndarray) -> np.ndarray:
    """A map from values that depend on the declination alone: `DECLINATIONS` by columns."""
    return np.broadcast_to(values[:, None], (*SHAPE, values.shape[1])).reshape(_CELLS, -1)


def _blurred(values: np.ndarray, width: tuple[float, float, float]) -> np.ndarray:
    sky, season, hour = map(_kernel, SHAPE, width)
    values = hour @ values.reshape(*SHAPE, -1)
    values = season @ values.reshape(SKIES, SEASONS, -1)
    return (sky @ values.reshape(SKIES, -1)).reshape(_CELLS, -1)


@cache
def _kernel(size: int, width: float) -> np.ndarray:
    """A Gaussian filter as a matrix, which is far quicker for wide ones."""
    return gaussian_filter1d(np.eye(size), width, axis=0)
