"""Order statistics that skip NaN, quietly and quickly.

NumPy's own warn on an empty slice, and take a slow path on the small arrays of one day.
"""

import numpy as np


def quantile(values: np.ndarray, share: float, axis: int = 0) -> np.ndarray:
    """The linearly interpolated quantile of the known values; NaN where there are none."""
    if values.shape[axis] == 0:
        return np.full(np.delete(values.shape, axis), np.nan)
    ordered = np.sort(values if axis == 0 else np.moveaxis(values, axis, 0), axis=0)
    count = len(ordered) - np.isnan(ordered).sum(axis=0)
    place = share * np.maximum(count - 1, 0)
    table, columns = ordered.reshape(len(ordered), -1), np.arange(count.size).reshape(count.shape)
    lower = place.astype(int)
    below, above = table[lower, columns], table[lower + (place > lower), columns]
    return below + (above - below) * (place - lower)


def median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    return quantile(values, 0.5, axis)


def weighted_quantile(values: np.ndarray, weights: np.ndarray, share: float) -> np.ndarray:
    """Per column, the lowest known value that has `share` of the weight at or below it."""
    order, columns = np.argsort(values, axis=0), np.arange(values.shape[1])
    below = np.where(np.isnan(values), 0, weights)[order, columns].cumsum(axis=0)
    return values[order[(below >= share * below[-1]).argmax(axis=0), columns], columns]


def spread(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The standard deviation, estimated from the median absolute deviation."""
    return 1.4826 * median(np.abs(values - np.expand_dims(median(values, axis), axis)), axis)


def median_of_others(values: np.ndarray) -> np.ndarray:
    """For each cell, the median of the known values in the rest of its row."""
    order = np.argsort(values, axis=1)
    rows = np.arange(len(values))[:, None]
    ordered = values[rows, order]
    rank = np.argsort(order, axis=1)
    known = ~np.isnan(values)
    others = known.sum(axis=1, keepdims=True) - known

    def nth(place: np.ndarray) -> np.ndarray:
        skipping_own = np.minimum(place + (place >= rank), values.shape[1] - 1)
        return ordered[rows, skipping_own]

    return np.where(others > 0, (nth((others - 1) // 2) + nth(others // 2)) / 2, np.nan)


def divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and NaN where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def log(values: np.ndarray) -> np.ndarray:
    """The natural logarithm, and NaN where the value is not positive."""
    return np.log(np.where(values > 0, values, np.nan))
