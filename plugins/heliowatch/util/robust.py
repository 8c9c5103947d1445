"""Order statistics that skip NaN without a warning."""

import numpy as np


def quantile(values: np.ndarray, share: float, axis: int = 0) -> np.ndarray:
    """The linearly interpolated quantile of the known values; NaN where there are none."""
    # With np.nanquantile and np.nanmedian, a night of plants of 20 takes 25% longer.
    size = values.shape[axis]
    if size == 0:
        return np.full(np.delete(values.shape, axis), np.nan)
    if size == 1:
        return values.take(0, axis).astype(float)
    axis %= values.ndim
    # Sorting is several times quicker along the last axis.
    ordered = values.transpose(*range(axis), *range(axis + 1, values.ndim), axis).copy()
    ordered.sort()
    place = share * np.maximum(size - 1 - np.isnan(ordered).sum(axis=-1), 0)
    lower = place.astype(int)
    at = lower + np.arange(0, ordered.size, size).reshape(lower.shape)
    below, above = ordered.take(at), ordered.take(at + (place > lower))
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
    width, known = values.shape[1], ~np.isnan(values)
    if width < 2:
        return np.full(values.shape, np.nan)
    ordered, count = np.sort(values, axis=1), known.sum(axis=1, keepdims=True)
    first = width * np.arange(len(values))[:, None]

    def nth(place: np.ndarray) -> np.ndarray:
        """Without a cell's own value, those from it upwards move down by one place."""
        own, above = (ordered.take(first + at.clip(0, width - 1)) for at in (place, place + 1))
        return np.where(values > own, own, above)

    of_others = np.where(count > 1, (nth(count // 2 - 1) + nth((count - 1) // 2)) / 2, np.nan)
    middle = (ordered.take(first + at.clip(0)) for at in ((count - 1) // 2, count // 2))
    return np.where(known, of_others, sum(middle) / 2)


def rolling_median(values: np.ndarray, size: int) -> np.ndarray:
    """Along the first axis: the median of the known values in a centred window of odd `size`."""
    edge = np.full((size // 2, *values.shape[1:]), np.nan)
    padded = np.concatenate([edge, values, edge])
    return median(np.array([padded[start : start + len(values)] for start in range(size)]))


def last_known(values: np.ndarray) -> np.ndarray:
    """Each column's last value that is not NaN; NaN where there is none."""
    return values[-1 - np.isnan(values[::-1]).argmin(axis=0), np.arange(values.shape[1])]


def divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and NaN where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def log(values: np.ndarray) -> np.ndarray:
    """The natural logarithm, and NaN where the value is not positive."""
    return np.log(np.where(values > 0, values, np.nan))
