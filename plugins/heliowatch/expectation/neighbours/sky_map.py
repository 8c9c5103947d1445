"""A quantity as a smooth function of the sun's position and of how clear the sky is."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array

from heliowatch.domain.readings import Readings

_ELEVATION_STEP, _AZIMUTH_STEP = 3, 6
_DULL, _SUNNY = 0.3, 0.9
SHAPE = 3, 90 // _ELEVATION_STEP + 1, 360 // _AZIMUTH_STEP + 1
_WIDTHS = (1.0, 8, 16), (0.5, 2.5, 2.5), (0.35, 0.7, 0.6)
"""In cells. Each finer map corrects the one before, as far as it has intervals to go by."""
_TRUSTED_FROM = 0.4
_CELLS = SHAPE[0] * SHAPE[1] * SHAPE[2]
_CORNERS = np.ravel_multi_index(tuple(np.array(list(product((0, 1), repeat=3))).T), SHAPE)


class Places(NamedTuple):
    """Where each slot lies on the map. Many maps are read at the same places."""

    nearest: np.ndarray
    weights: csr_array
    """Slots by cells: for linear interpolation among the eight cells around."""


def sunshine(clearness: np.ndarray) -> np.ndarray:
    """From 0 under cloud to 1 in full sun."""
    return ((np.nan_to_num(clearness) - _DULL) / (_SUNNY - _DULL)).clip(0, 1)


def places(readings: Readings, clearness: np.ndarray) -> Places:
    """`readings` are without their nights."""
    # Measured from the side that the sun never visits, so that the day's path has no jump.
    azimuth = (readings.azimuth + 180 * (readings.plant.latitude < 0)) % 360
    elevation = readings.elevation
    where = np.array(
        [2 * sunshine(clearness), elevation / _ELEVATION_STEP, azimuth / _AZIMUTH_STEP]
    )
    lower = np.minimum(where.astype(int), np.array(SHAPE)[:, None] - 2)
    sky, height, side = (np.array([1 - part, part]) for part in where - lower)
    weights = (sky[:, None, None] * height[:, None] * side).reshape(len(_CORNERS), -1).T
    cells = np.ravel_multi_index(tuple(lower), SHAPE)[:, None] + _CORNERS
    rows = len(_CORNERS) * np.arange(len(elevation) + 1)
    return Places(
        np.ravel_multi_index(tuple(where.round().astype(int)), SHAPE),
        csr_array((weights.ravel(), cells.ravel(), rows), (len(elevation), _CELLS)),
    )


def fit(where: Places, values: np.ndarray, start: float = 0.0) -> np.ndarray:
    """The local mean of the known values; `start` far from any."""
    known = ~np.isnan(values)
    cells = where.nearest[known]
    count, total = (
        np.bincount(cells, weights, _CELLS).reshape(SHAPE).astype(float)
        for weights in (None, values[known])
    )
    found = np.full(SHAPE, start)
    for width in _WIDTHS:
        near, miss = (_blurred(one, width) for one in (count, total - count * found))
        found += miss / (near + _TRUSTED_FROM)
    return found


def _blurred(values: np.ndarray, width: tuple[float, float, float]) -> np.ndarray:
    sky, elevation, azimuth = map(_kernel, SHAPE, width)
    return (sky @ (elevation @ values @ azimuth.T).reshape(len(sky), -1)).reshape(SHAPE)


@cache
def _kernel(size: int, width: float) -> np.ndarray:
    """A Gaussian filter as a matrix, which is far quicker for wide ones."""
    return gaussian_filter1d(np.eye(size), width, axis=0)


def look_up(maps: np.ndarray, where: Places) -> np.ndarray:
    """Slots by maps, from one map or several."""
    return where.weights @ maps.reshape(-1, _CELLS).T.astype(float, order="C")
