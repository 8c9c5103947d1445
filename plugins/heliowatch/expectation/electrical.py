"""Healthy DC voltage and inverter temperature. Both are near linear, and lines extrapolate."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings

_MIN_SLOTS = 60


def voltage_terms(readings: Readings) -> np.ndarray:
    """What the logarithm of the voltage at maximum power depends on, along a last axis."""
    suns = readings.values("light").clip(1) / 1000
    warmth = (readings.values("temp_cell") - 25) / 25
    return np.stack([np.ones(suns.shape), np.log(suns), suns, warmth], axis=-1)


def temperature_terms(readings: Readings, power: np.ndarray) -> np.ndarray:
    """The air, and the load now and earlier, since a heat sink takes time to warm."""
    load = power.clip(0) / ratings(readings.plant)
    air = readings.values("air")
    terms = [np.ones(load.shape), (air - 20) / 20, load, load**2]
    for slots in (1, 2, 4, 8, 14):
        same_day = (np.roll(readings.day, slots) == readings.day)[:, None]
        same_day[:slots] = False
        earlier = np.where(same_day, np.roll(load, slots, axis=0), 0)
        terms.append(np.where(np.isnan(earlier), load, earlier))
    return np.stack(terms, axis=-1)


def fit_line(terms: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """Least squares that shrugs off outliers. A term that is mostly missing gets weight zero."""
    if len(target) < _MIN_SLOTS:
        return None
    present = np.isnan(terms).mean(axis=0) < 0.5
    rows = ~np.isnan(target) & ~np.isnan(terms[:, present]).any(axis=1)
    if rows.sum() < _MIN_SLOTS:
        return None
    x, y = terms[rows][:, present], target[rows]
    ridge = np.diag([0.0] + [0.01] * (x.shape[1] - 1))
    weight = np.ones(len(y))
    for _ in range(4):
        weighted = x.T * weight
        fitted = np.linalg.solve(weighted @ x + ridge, weighted @ y)
        miss = np.abs(y - x @ fitted)
        weight = 1 / np.maximum(miss / (2 * np.median(miss) + 1e-9), 1)
    line = np.zeros(terms.shape[1])
    line[present] = fitted
    return line


def apply_line(line: np.ndarray | None, terms: np.ndarray) -> np.ndarray:
    if line is None:
        return np.full(len(terms), np.nan)
    return (terms[:, line != 0] * line[line != 0]).sum(axis=1)
