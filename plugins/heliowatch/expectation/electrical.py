"""Healthy DC voltage and inverter temperature. Both are near linear, and lines extrapolate."""

from collections.abc import Sequence

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings
from heliowatch.util.robust import median

_MIN_INTERVALS = 60

Terms = Sequence[np.ndarray]
"""Each is intervals by inverters. A year of them in one array would be slow to build and read."""


def voltage_terms(readings: Readings) -> Terms:
    """What the logarithm of the voltage at maximum power depends on."""
    suns = readings.values("light").clip(1) / 1000
    return np.ones(suns.shape), np.log(suns), suns, (readings.values("temp_cell") - 25) / 25


def temperature_terms(readings: Readings, power: np.ndarray) -> Terms:
    """The air, and the load now and earlier, since a heat sink takes time to warm."""
    load = power.clip(0) / ratings(readings.plant)
    terms = [np.ones(load.shape), (readings.values("air") - 20) / 20, load, load**2]
    into_day = np.arange(len(load)) - readings.day_starts[readings.day_numbers]
    for intervals in (1, 2, 4, 8, 14):
        earlier = np.zeros(load.shape)
        earlier[intervals:] = load[:-intervals]
        earlier[into_day < intervals] = 0
        np.copyto(earlier, load, where=np.isnan(earlier))
        terms.append(earlier)
    return terms


def fit_inverter(
    terms: Terms, target: np.ndarray, rows: np.ndarray, column: int
) -> np.ndarray | None:
    """`fit_line` for one inverter, on the chosen intervals."""
    if np.isnan(own := target[:, column][rows]).all():
        return None
    return fit_line(np.array([term[:, column][rows] for term in terms]).T, own)


def fit_line(terms: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """Least squares that shrugs off outliers. A term that is mostly missing gets weight zero."""
    if len(target) < _MIN_INTERVALS:
        return None
    present = np.isnan(terms).mean(axis=0) < 0.5
    rows = ~np.isnan(target) & ~np.isnan(terms[:, present]).any(axis=1)
    if rows.sum() < _MIN_INTERVALS:
        return None
    x, y = terms.T[present].compress(rows, axis=1).T, target[rows]
    ridge = np.diag([0.0] + [0.01] * (x.shape[1] - 1))
    weight = np.ones(len(y))
    for _ in range(4):
        weighted = x.T * weight
        fitted = np.linalg.solve(weighted @ x + ridge, weighted @ y)
        miss = np.abs(y - x @ fitted)
        weight = 1 / np.maximum(miss / (2 * median(miss) + 1e-9), 1)
    line = np.zeros(terms.shape[1])
    line[present] = fitted
    return line


def apply_lines(lines: np.ndarray, terms: Terms) -> np.ndarray:
    """Intervals by inverters, from inverters by terms. A term of weight zero may be missing."""
    total = np.zeros(terms[0].shape)
    for weights, term in zip(lines.T, terms, strict=True):
        total += weights * (term if weights.all() else np.where(weights == 0, 0, term))
    return total
