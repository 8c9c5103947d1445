"""One daily figure, held against its own healthy past. Higher is better."""

import math
import statistics
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel

HEALTHY_DAYS = 30
REBASE_DAYS = 10
_NOISE_DAYS = 60
_LONGEST_DOUBT = 14
_LONGEST_RUN = 45
_CERTAIN = 2.5


class Shortfall(NamedTuple):
    """A day under the reference. Sizes are in the track's unit; for power, a log ratio."""

    day: date
    size: float
    error: float
    energy: float
    """What the inverter made that day, in kWh."""


class Track(BaseModel):
    """Suspect days wait in `run`, outside the reference, so that small losses add up."""

    healthy: list[float] = []
    run: list[Shortfall] = []
    recent: dict[date, float] = {}
    """The newest values, healthy or not, by which a new model is compared with the old."""

    @property
    def ready(self) -> bool:
        return len(self.healthy) >= 3

    @property
    def reference(self) -> float:
        return statistics.median(self.healthy[-HEALTHY_DAYS:]) if self.healthy else 0.0

    @property
    def noise(self) -> float:
        """The standard deviation of healthy days, from their median absolute deviation."""
        middle = statistics.median(self.healthy or [0])
        return 1.4826 * statistics.median([abs(value - middle) for value in self.healthy] or [0])

    def observe(
        self, day: date, value: float, error: float, energy: float, least: float, faulty: bool
    ) -> None:
        """Take in a day. `least` is the smallest loss that matters; half of it raises doubt.

        The run ends when its cumulative sum is back at zero (Page 1954). While the device is
        known to be `faulty`, nothing enters the reference.
        """
        self.recent = dict([*self.recent.items(), (day, value)][-REBASE_DAYS:])
        if not self.ready:
            self._learn([value] if error < 2 * least else [])
            return
        point = Shortfall(day, self.reference - value, math.hypot(error, self.noise), energy)
        self.run = [*self.run, point][-_LONGEST_RUN:]
        if faulty:
            return
        over = len(self.run) if mean(self.run) < least / 2 else len(self.run) - _LONGEST_DOUBT
        if over > 0:
            cleared, self.run = self.run[:over], self.run[over:]
            limit = max(least, 1.5 * self.noise)
            self._learn([self.reference - p.size for p in cleared if p.error < limit])

    def loss(self, least: float, days: int) -> float | None:
        """The size of a loss that is certain, at least `least`, and has lasted `days`."""
        for length in range(days, len(self.run) + 1):
            tail = self.run[-length:]
            size = mean(tail)
            # Days are not independent, so part of the noise never averages out.
            error = math.hypot(error_of_mean(tail), 0.6 * self.noise)
            errors = 1.5 if days > 2 else _CERTAIN
            lasted = sum(p.size > max(size / 2, least / 2, errors * p.error) for p in tail) >= days
            present = tail[-1].size > least * 0.75
            if lasted and present and size >= least and size - least / 2 > _CERTAIN * error:
                return size
        return None

    def level(self) -> float:
        """The present size of a loss."""
        return mean(self.run[-3:]) if self.run else 0.0

    def accept(self, days: int) -> None:
        """Make the level of the run's last `days` the normal one."""
        if self.run:
            self.settle(mean(self.run[-days:]))

    def reset(self) -> None:
        """Learn the normal level anew from the coming days."""
        self.healthy, self.run, self.recent = [], [], {}

    def settle(self, missing: float) -> None:
        """End the run after a repair. What is still `missing` is taken for ageing."""
        self.healthy, self.run = [value - max(missing, 0) for value in self.healthy], []

    def forget(self, since: date) -> None:
        """Drop the days that another incident has explained."""
        self.run = [point for point in self.run if point.day < since]

    def rebase(self, values: Mapping[date, float]) -> None:
        """Carry the reference over to a new model, given the same days' values under it.

        Starting afresh would let every training swallow a little of a slow loss.
        """
        changes = [values[day] - old for day, old in self.recent.items() if day in values]
        if changes:
            shift = statistics.median(changes)
            self.healthy = [value + shift for value in self.healthy]
            self.recent = {day: values.get(day, old + shift) for day, old in self.recent.items()}
        elif not self.healthy:
            self._learn(list(values.values()))

    def _learn(self, values: list[float]) -> None:
        self.healthy = [*self.healthy, *(round(value, 4) for value in values)][-_NOISE_DAYS:]


class CappedTrack(Track):
    @property
    def reference(self) -> float:
        """A spell well above the model never raises the bar, so that its end is no loss."""
        return min(super().reference, 0.015)


def mean(points: Sequence[Shortfall]) -> float:
    """Weighted by inverse variance, so that a dim day counts for little."""
    return sum(p.size / p.error**2 for p in points) * error_of_mean(points) ** 2


def error_of_mean(points: Sequence[Shortfall]) -> float:
    return sum(p.error**-2 for p in points) ** -0.5
