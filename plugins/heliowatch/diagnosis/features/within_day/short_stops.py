"""Stops that are shorter than an interval, and lower its mean without reaching zero."""

from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only, shifted
from heliowatch.util.robust import divide, median, quantile

_DUE, _AWAKE = 0.1, 0.03
"""Shares of the rating."""
_HIGH_SUN = 12
_DEPTH, _PEAKS, _TOP = 0.2, 4.7, 0.9
"""How far a mean must fall under its neighbours', also in units of the day's peaks."""
_PRECISE = 0.04


class ShortStops(NamedTuple):
    starts: np.ndarray
    """Intervals by inverters: True where one began."""
    lost_kwh: np.ndarray


def count(day: Day) -> ShortStops:
    due = (day.expected > _DUE * day.ratings) & ~np.isnan(day.scatter) & ~day.unreferenced
    ratio, share = only(due, divide(day.power, day.expected)), day.readings.values("stopped_share")
    sampled = (day.power > _AWAKE * day.ratings) & (share > 0)
    sampled &= day.elevation[:, None] > _HIGH_SUN
    # Means alone show a stop as a notch, which is deeper than any peak that cloud leaves.
    before, after = (np.fmax(shifted(ratio, n), shifted(ratio, 2 * n)) for n in (1, -1))
    level = median(ratio)
    deep = np.maximum(_DEPTH * level, _PEAKS * (quantile(ratio, _TOP) - level))
    notched = np.minimum(np.minimum(before, after), level) - ratio > deep
    notched &= (day.scatter < _PRECISE) & ~day.distant
    found = np.where(np.isnan(share).all(axis=0), notched, sampled) | (due & day.off)
    # What most inverters do at once is cloud, or the grid.
    if len(day.ids) > 2:
        found &= found.sum(axis=1, keepdims=True) <= len(day.ids) / 2
    whole = np.where(
        share < 1, divide(day.power, 1 - share), day.expected * np.nan_to_num(level, nan=1)
    )
    starts = found & ~shifted(found, day.step) & (np.arange(len(found))[:, None] % day.step == 0)
    return ShortStops(starts, kwh(np.where(found, whole - day.power, 0)).clip(0))
