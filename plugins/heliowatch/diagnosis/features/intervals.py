"""Sums and masks along the intervals of one day."""

import numpy as np

from heliowatch.domain.readings import INTERVAL_HOURS


def kwh(power: np.ndarray) -> np.ndarray:
    return or_zero(power).sum(axis=0) * INTERVAL_HOURS


def or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0.0, values)


def only(chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values` where chosen, and NaN elsewhere."""
    return np.where(chosen, values, np.nan)


def span(intervals: np.ndarray) -> np.ndarray:
    """From the first of those intervals to the last."""
    return np.maximum.accumulate(intervals) & np.maximum.accumulate(intervals[::-1])[::-1]


def with_edges(intervals: np.ndarray) -> np.ndarray:
    """A change seldom falls on the quarter hour."""
    return intervals | shifted(intervals, 1) | shifted(intervals, -1)


def shifted(values: np.ndarray, count: int) -> np.ndarray:
    """As `np.roll` along the day, in a fifth of its time."""
    return np.concatenate([values[-count:], values[:-count]])


def duration(intervals: float) -> str:
    hours, minutes = divmod(round(intervals * INTERVAL_HOURS * 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
