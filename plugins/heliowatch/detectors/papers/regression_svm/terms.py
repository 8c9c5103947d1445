"""The variables, their products and the daytime window (Jufri 2019, 3.1 and 3.2)."""

from collections.abc import Iterable

import numpy as np

from heliowatch.detectors import measured
from heliowatch.domain.readings import INTERVAL_HOURS, Readings

P, V, I, S, TA, TPV, REFERENCE, ONE = range(8)  # noqa: E741
NAMES = ("power_ac", "voltage_dc", "current_dc", "poa_global", "temp_air", "temp_module")
Term = tuple[int, int]
"""The two columns whose product it is; a variable by itself is paired with ONE."""

MEASUREMENTS = [(variable, ONE) for variable in (P, V, I, S, TA, TPV)]
PRODUCTS = [(P, S), (P, TA), (P, TPV), (TPV, S), (TPV, TA)]
WITH_REFERENCE = [(REFERENCE, ONE), *MEASUREMENTS]
CONFIGURATIONS = [WITH_REFERENCE + PRODUCTS, MEASUREMENTS + PRODUCTS, WITH_REFERENCE, MEASUREMENTS]
_HOUR = round(1 / INTERVAL_HOURS)


def variables(readings: Readings) -> np.ndarray:
    """Intervals by inverters by the eight columns. REFERENCE is left for the regression to fill."""
    table = np.stack([readings.values(name) for name in NAMES], axis=-1)
    table[..., S] = measured.irradiance(readings)
    return np.concatenate([table, np.broadcast_to([np.nan, 1], (*table.shape[:2], 2))], axis=-1)


def daytime(readings: Readings) -> np.ndarray:
    """The intervals from an hour after sunrise to an hour before sunset."""
    up, interval = readings.elevation > 0, np.arange(len(readings.day))
    first = np.searchsorted(readings.day, readings.day)
    last = np.searchsorted(readings.day, readings.day, side="right") - 1
    return up & up[np.maximum(interval - _HOUR, first)] & up[np.minimum(interval + _HOUR, last)]


def expand(table: np.ndarray, terms: Iterable[Term] | np.ndarray) -> np.ndarray:
    """Samples by terms."""
    return table[:, np.array(terms)].prod(axis=2)


def folds_by_day(day: np.ndarray, count: int) -> np.ndarray:
    """Each sample's fold. A day stays whole, since neighbouring samples are near copies."""
    return np.unique(day, return_inverse=True)[1] % count
