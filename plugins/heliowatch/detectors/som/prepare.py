"""Cleaning and imputation before the map (Betti 2021, 2.3 and 2.4)."""

import numpy as np

from heliowatch.detectors.parts import at_most
from heliowatch.domain.readings import Readings

NEIGHBOURS = 3
PROTOTYPES = 200
_CHUNK = 512  # Rows whose distances to all prototypes fit the processor's cache.
FROZEN_INTERVALS = 8  # An hourly logger repeats its value over four.


def off_the_line(power: np.ndarray, line: np.ndarray, rating: float, limit: float) -> np.ndarray:
    """|P − line| / line > limit. The divisor has a floor, or all of the night would be off it."""
    return np.abs(power - line) > limit * np.maximum(line, 0.1 * rating)


def frozen(readings: Readings, values: np.ndarray) -> np.ndarray:
    """Intervals in which all known signals (the last axis) stand still for two hours of one day."""
    change = np.abs(readings.change(values))
    same = (np.fmax.reduce(change, axis=-1) < 1e-9).astype(int)
    run = np.cumsum(1 - same)
    return np.bincount(run)[run] >= FROZEN_INTERVALS


def prototypes(samples: np.ndarray, seed: int) -> np.ndarray:
    """A few complete standardised samples that stand for the training set; else its mean."""
    complete = samples[~np.isnan(samples).any(axis=1)]
    if len(complete) < NEIGHBOURS:
        return np.zeros((NEIGHBOURS, samples.shape[1]))
    return at_most(PROTOTYPES, complete, seed)


def impute(samples: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Fill each gap with the mean of the reference rows nearest on the sample's known features."""
    filled, gappy = samples.copy(), np.flatnonzero(np.isnan(samples).any(axis=1))
    # ‖x − r‖² over the known features is least where Σ r² − 2 x·r is: one matrix product.
    right = np.vstack([reference.T**2, -2 * reference.T])
    for start in range(0, len(gappy), _CHUNK):
        rows = gappy[start : start + _CHUNK]
        known = ~np.isnan(samples[rows])
        present = np.where(known, samples[rows], 0)
        distance, total = np.hstack([known, present]) @ right, np.zeros(present.shape)
        for _ in range(NEIGHBOURS):
            nearest = distance.argmin(axis=1)
            total += reference.take(nearest, axis=0)
            distance[np.arange(len(nearest)), nearest] = np.inf
        filled[rows] = np.where(known, present, total / NEIGHBOURS)
    return filled


def relative_error(samples: np.ndarray, mapped: np.ndarray) -> float:
    """Mean |sample − its cell| over the samples' own variation, so that any two maps compare."""
    if not len(samples):
        return np.nan
    variation = samples.std(axis=0)
    varied = variation > 1e-9
    error = np.abs(samples - mapped).mean(axis=0)[varied] / variation[varied]
    return float(error.mean()) if varied.any() else np.nan
