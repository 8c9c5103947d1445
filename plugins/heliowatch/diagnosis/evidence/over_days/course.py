"""The course of a daily figure: its noise, its level, and a step in it. Higher is better."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit

_WINDOW, _BEFORE, _LONGEST = 24, 8, 12
_LEAST_BEFORE, _LATELY = 3, 5
_CERTAIN = 2.5
_CLEARLY = 4
"""The squared errors by which one fit must beat another."""


class Series(NamedTuple):
    """The days on which a figure was measured, oldest first."""

    day: np.ndarray
    value: np.ndarray
    error: np.ndarray
    """What that day's own intervals say, together with `noise`."""
    noise: float

    def where(self, chosen: np.ndarray | slice) -> "Series":
        return Series(self.day[chosen], self.value[chosen], self.error[chosen], self.noise)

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

    def last(self, count: int) -> "Series":
        return self.where(slice(-count, None))

    def has(self, day: date) -> bool:
        return bool(len(self.day)) and self.day[-1] == day.toordinal()


class Step(NamedTuple):
    since: date
    before: float
    size: float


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
    value = value[error <= np.sort(error)[int(0.7 * len(error))]] if len(error) else value
    if len(value) < 10:
        return prior
    weeks = np.sort(value[np.arange(len(value) - 7)[:, None] + np.arange(5)])[:, 2]
    misses, steps = np.sort(value[7:] - weeks), np.sort(np.abs(np.diff(value)))
    # Faults and soiling only lower it, so the rises show the noise. The divisors are those
    # quantiles of normal noise.
    measured = max(misses[int(0.85 * len(misses))] / 1.17, steps[int(0.6 * len(steps))] / 1.19)
    trust = min(len(misses) / 12, 1)
    return float(trust * measured + (1 - trust) * prior)


def find_step(
    course: Series,
    floor: float,
    highest: Callable[[date], float] = lambda _: np.inf,
    rough: bool = False,
) -> Step | None:
    """A sudden fall that is certain. The smaller it is, the longer it must have lasted.

    Falling back from above `highest` is no loss. A `rough` course has too few and too noisy days
    for a step to fit clearly better than a slide, so there the slide must prove itself.
    """
    course = course.last(_WINDOW)
    if len(course.day) <= _LEAST_BEFORE or course.value[-1] > course.value.max() - 0.7 * floor:
        return None
    start, misfit = _best_step(course)
    before = course.where(slice(max(start - _BEFORE, 0), start)).median()
    before = float(np.fmin(before, highest(to_date(course.day[start]))))
    after = course.where(slice(start, None))
    size = before - after.mean()
    if size < floor or before - after.value[-1] < size / 2:
        return None
    # Poor days with healthy ones between them are no steady loss.
    if before - after.last(_LATELY).median() < size / 2:
        return None
    days = min(count for times, count in limit.STEP_DAYS.items() if size >= times * floor)
    clear = np.maximum(size / 2, (1.5 if days > 2 else _CERTAIN) * after.error)
    # Days are not independent, so part of the noise never averages out.
    error = np.hypot((after.error**-2).sum() ** -0.5, 0.6 * course.noise)
    if (before - after.value > clear).sum() < days or size - floor / 2 < _CERTAIN * error:
        return None
    # A slide with some noise on it can fit a small step just as well.
    margin = -_CLEARLY if rough else _CLEARLY * (size < 2 * floor)
    if len(after.day) >= 3 and _best_ramp(course)[1] < misfit + margin:
        return None
    return Step(to_date(after.day[0]), before, size)


def ramp_start(course: Series) -> date:
    """The day from which a figure has been sliding."""
    return to_date(course.day[_best_ramp(course)[0]])


def is_gradual(course: Series) -> bool:
    return (
        len(course.day) > 2 * _LEAST_BEFORE
        and _best_ramp(course)[1] < _best_step(course, len(course.day))[1]
    )


def to_date(ordinal: float) -> date:
    return date.fromordinal(int(ordinal))


def _best_step(course: Series, longest: int = _LONGEST) -> tuple[int, float]:
    count = len(course.day)
    starts = np.arange(max(_LEAST_BEFORE, count - longest), count)
    best, misfit = _best_fit(course, 1.0 * (np.arange(count) >= starts[:, None]))
    return int(starts[best]), misfit


def _best_ramp(course: Series) -> tuple[int, float]:
    starts = course.day[: max(len(course.day) - 3, 1), None]
    return _best_fit(course, (course.day - starts).clip(0))


def _best_fit(course: Series, shapes: np.ndarray) -> tuple[int, float]:
    """Which row of `shapes` explains a fall best, and the weighted squared error that it leaves."""
    weight = course.error**-2
    value = course.value - course.mean()
    shapes = shapes - (shapes @ weight / weight.sum())[:, None]
    explained = (shapes @ (weight * value)).clip(max=0) ** 2 / (shapes**2 @ weight + 1e-12)
    return int(explained.argmax()), float(weight @ value**2 - explained.max())
