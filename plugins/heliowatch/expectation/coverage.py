"""The sun positions that a model has seen in sunshine. Elsewhere there may be unknown shade."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from heliowatch.domain.readings import Readings

_ELEVATION_STEP, _AZIMUTH_STEP = 2, 4
_SHAPE = 90 // _ELEVATION_STEP + 1, 360 // _AZIMUTH_STEP
FAR = 30.0


def distances(cells: np.ndarray, sunny: np.ndarray) -> np.ndarray:
    """A map of the sky: the degrees from each position to the nearest one among `sunny` slots."""
    unseen = np.ones(_SHAPE, bool)
    unseen.flat[cells[sunny]] = False
    if unseen.all():
        return np.full(_SHAPE, FAR, np.uint8)
    apart = distance_transform_edt(unseen, sampling=(_ELEVATION_STEP, _AZIMUTH_STEP))
    return apart.clip(max=FAR).astype(np.uint8)


def cells_of(readings: Readings) -> np.ndarray:
    """Each slot's place in the flattened map."""
    elevation = readings.elevation.clip(0) // _ELEVATION_STEP
    azimuth = readings.azimuth % 360 // _AZIMUTH_STEP
    return (elevation * _SHAPE[1] + azimuth).astype(int)
