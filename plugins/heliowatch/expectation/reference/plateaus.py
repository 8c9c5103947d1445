"""A reference that clips or is curtailed stays level while the sun moves, and hides the sky."""

import numpy as np
import pandas as pd
from scipy import ndimage

from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide, log

_FLAT, _LEAST_INTERVALS, _LEAST_SAMPLES = 0.005, 5, 3
_LEAST_IRRADIANCE = 100
_SUN_MOVED = 0.025
_FLOOR, _SUNLIT = 0.06, 0.4
"""Shares of the clear sky: what a farm that is dispatched off still feeds in, and before that."""


def find(readings: Readings, values: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """True where a series in W/m² stayed level for over an hour, unlike its `clear` sky."""
    level = np.abs(readings.change(log(np.where(values > _LEAST_IRRADIANCE, values, np.nan))))
    edges = np.diff((level < _FLAT).T, prepend=False, append=False)
    columns, places = (one.reshape(-1, 2) for one in np.nonzero(edges))
    starts, ends = places[:, 0] - 1, places[:, 1]
    least = np.maximum(_LEAST_INTERVALS, _LEAST_SAMPLES * readings.intervals_per_sample[starts])
    found = np.zeros(values.shape, bool)
    for run in np.flatnonzero(ends - starts >= least):
        cells = slice(starts[run], ends[run]), columns[run, 0]
        sun, own = (np.ptp(one[cells]) / max(one[cells].max(), 1) for one in (clear, values))
        found[cells] = sun > max(_SUN_MOVED, 4 * own)
    return found


def switched_off(values: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """True in spells at a low floor that begin or end more abruptly than the darkest cloud."""
    clearness = divide(values, np.where(clear > _LEAST_IRRADIANCE, clear, np.nan))
    spells, _ = ndimage.label(clearness < _FLOOR, [[0, 1, 0]] * 3)
    sunlit = ndimage.binary_dilation(clearness > _SUNLIT, [[True]] * 3, iterations=2)
    off = np.isin(spells, spells[sunlit]) & (spells > 0)
    # The intervals in which it switched are partly off.
    return ndimage.binary_dilation(off, [[True]] * 3)


def clearness_between(readings: Readings, values: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """`values` over `clear`; where they are unknown, as on both sides within that day."""
    known = pd.DataFrame(divide(values, np.where(clear > _LEAST_IRRADIANCE, clear, np.nan)))
    by_day = known.groupby(readings.day_numbers)
    before, after = by_day.ffill().to_numpy(), by_day.bfill().to_numpy()
    return (np.fmin(before, after) + np.fmax(before, after)) / 2
