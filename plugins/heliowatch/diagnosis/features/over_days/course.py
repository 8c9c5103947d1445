"""The course of a daily figure: its noise, its level, and its change points. Higher is better."""

from datetime import date
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.util.robust import quantile

_LONGEST_STEP = 12
"""Measured days. An older step that was never certain is left to the search for a slide."""
_BRIGHTER = 0.7
_RISES, _RISES_IN_SIGMAS, _CHANGES, _CHANGES_IN_SIGMAS = 0.85, 1.17, 0.6, 1.19
"""Two quantiles, and what they are of normal noise."""
_LEVEL_DAYS = 5


class Series(NamedTuple):
    """The days on which a figure was measured, oldest first."""

    day: np.ndarray
    value: np.ndarray
    error: np.ndarray
    """What that day's own intervals say, together with `noise`."""
    noise: float

    def where(self, chosen: np.ndarray | slice) -> "Series":
        return Series(self.day[chosen], self.value[chosen], self.error[chosen], self.noise)

    def since(self, day: date) -> "Series":
        return self.where(self.day >= day.toordinal())

    def last(self, count: int) -> "Series":
        return self.where(slice(-count, None))

    def mean(self) -> float:
        """Weighted by inverse variance, so that a dull day counts for little."""
        weight = self.error**-2
        return float((weight * self.value).sum() / weight.sum()) if len(weight) else np.nan

    def median(self) -> float:
        if not len(self.day):
            return np.nan
        order = self.value.argsort()
        below = (self.error[order] ** -2).cumsum()
        middle = np.interp(below[-1] / 2, below - self.error[order] ** -2 / 2, self.value[order])
        return float(middle)

    def present(self) -> float:
        return self.last(_LEVEL_DAYS).median()

    def has(self, day: date) -> bool:
        return bool(len(self.day)) and self.day[-1] == day.toordinal()


def series(day: np.ndarray, value: np.ndarray, error: np.ndarray, prior: float) -> Series:
    """`prior` is the noise to assume until it has been measured."""
    known = ~np.isnan(value + error)
    day, value, error = day[known], value[known], error[known]
    noise = _noise(value[:-1], error[:-1], prior)
    return Series(day, value, np.hypot(error, noise), noise)


def _noise(value: np.ndarray, error: np.ndarray, prior: float) -> float:
    """How far a bright day strays from a week's level some days before it.

    Weather errs one way for days on end, which the day before alone would not show.
    """
    value = value[error <= quantile(error, _BRIGHTER)]
    if len(value) < limit.WEEK + limit.FEW:
        return prior
    weeks = np.sort(value[np.arange(len(value) - limit.WEEK)[:, None] + np.arange(_LEVEL_DAYS)])
    misses = value[limit.WEEK :] - weeks[:, _LEVEL_DAYS // 2]
    # Faults and soiling only lower it, so the rises show the noise.
    measured = max(
        float(quantile(misses, _RISES)) / _RISES_IN_SIGMAS,
        float(quantile(np.abs(np.diff(value)), _CHANGES)) / _CHANGES_IN_SIGMAS,
    )
    trust = min(len(misses) / _LONGEST_STEP, 1)
    return trust * measured + (1 - trust) * prior


def best_step(course: Series, longest: int = _LONGEST_STEP) -> tuple[int, float]:
    """The place of the first day after the likeliest fall, and the misfit that it leaves."""
    count = len(course.day)
    starts = np.arange(max(limit.FEW, count - longest), count)
    best, misfit = _best_fit(course, 1.0 * (np.arange(count) >= starts[:, None]))
    return int(starts[best]), misfit


def best_ramp(course: Series) -> tuple[int, float]:
    """The place of the day from which it has most likely been sliding, and the misfit."""
    starts = course.day[: max(len(course.day) - limit.FEW, 1), None]
    return _best_fit(course, (course.day - starts).clip(0))


def to_date(ordinal: float) -> date:
    return date.fromordinal(int(ordinal))


def _best_fit(course: Series, shapes: np.ndarray) -> tuple[int, float]:
    """Which row of `shapes` explains a fall best, and the weighted squared error that it leaves."""
    weight = course.error**-2
    value = course.value - course.mean()
    shapes = shapes - (shapes @ weight / weight.sum())[:, None]
    explained = (shapes @ (weight * value)).clip(max=0) ** 2 / (shapes**2 @ weight)
    return int(explained.argmax()), float(weight @ value**2 - explained.max())
