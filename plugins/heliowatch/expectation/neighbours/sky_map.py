"""A quantity as a smooth function of the sun's position and of how clear the sky is."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from heliowatch.domain.readings import Readings

_ELEVATION_STEP, _AZIMUTH_STEP = 3, 6
_DULL, _SUNNY = 0.3, 0.9
SHAPE = 3, 90 // _ELEVATION_STEP + 1, 360 // _AZIMUTH_STEP + 1
_WIDTHS = (1.0, 8, 16), (0.5, 2.5, 2.5), (0.35, 0.7, 0.6)
"""In cells. Each finer map corrects the one before, as far as it has intervals to go by."""
_TRUSTED_FROM = 0.4


def sunshine(clearness: np.ndarray) -> np.ndarray:
    """From 0 under cloud to 1 in full sun."""
    return ((np.nan_to_num(clearness) - _DULL) / (_SUNNY - _DULL)).clip(0, 1)


def places(readings: Readings, clearness: np.ndarray) -> np.ndarray:
    """Each slot's coordinates on the map."""
    # Measured from the side that the sun never visits, so that the day's path has no jump.
    azimuth = (readings.sun["azimuth"].to_numpy() + 180 * (readings.plant.latitude < 0)) % 360
    elevation = readings.sun["elevation"].to_numpy().clip(0)
    return np.array([2 * sunshine(clearness), elevation / _ELEVATION_STEP, azimuth / _AZIMUTH_STEP])


def fit(where: np.ndarray, values: np.ndarray, start: float = 0.0) -> np.ndarray:
    """The local mean of the known values; `start` far from any."""
    known = ~np.isnan(values)
    cells = np.ravel_multi_index(tuple(where[:, known].round().astype(int)), SHAPE)
    count, total = (
        np.bincount(cells, weights, np.prod(SHAPE)).reshape(SHAPE).astype(float)
        for weights in (None, values[known])
    )
    found = np.full(SHAPE, start)
    for width in _WIDTHS:
        near, miss = (_blurred(one, width) for one in (count, total - count * found))
        found += miss / (near + _TRUSTED_FROM)
    return found


def _blurred(values: np.ndarray, width: tuple[float, float, float]) -> np.ndarray:
    sky, elevation, azimuth = map(_kernel, SHAPE, width)
    return np.tensordot(sky, elevation @ values @ azimuth.T, 1)


@cache
def _kernel(size: int, width: float) -> np.ndarray:
    """A Gaussian filter as a matrix, which is far quicker for wide ones."""
    return gaussian_filter1d(np.eye(size), width, axis=0)


def look_up(sky: np.ndarray, where: np.ndarray) -> np.ndarray:
    """NaN at night."""
    found, by_day = np.full(where.shape[1], np.nan), where[1] > 0
    found[by_day] = map_coordinates(sky.astype(float), where[:, by_day], order=1, mode="nearest")
    return found
