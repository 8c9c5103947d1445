"""One daily figure, held against its own healthy past. Higher is better."""

import math
import statistics
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel

REFERENCE_LENGTH = 30
REBASE_DAYS = 10
_NOISE_LENGTH = 60
_LONGEST_DOUBT = 14
_LONGEST_RUN = 45
_CERTAIN = 2.5
_DAILY_DRIFT = 0.0003
"""What ageing and the seasons may take each day without it counting as a loss."""


class Shortfall(NamedTuple):
    """A day under the reference. Sizes are in the track's unit; for power, a log ratio."""

    day: date
    size: float
    error: float
    energy: float
    """What the inverter made that day, in kWh."""

    @property
    def lost_kwh(self) -> float:
        return self.energy * math.expm1(max(self.size, 0))


class Track(BaseModel):
    """Suspect days wait in `run`, outside the reference, so that small losses add up."""

    healthy: list[float] = []
    run: list[Shortfall] = []
    recent: dict[date, float] = {}
    """The newest values, healthy or not, by which a new model is compared with the old."""
    sag: float = 0.0
    """How far the reference has sunk since `sag_since`, too slowly for any day to be suspect."""
    sag_since: date | None = None
    sagged: bool = False
    """Whether the open loss was found by its sag."""

    @property
    def ready(self) -> bool:
        return len(self.healthy) >= 3

    @property
    def reference(self) -> float:
        return statistics.median(self.healthy[-REFERENCE_LENGTH:] or [0.0])

    @property
    def noise(self) -> float:
        """The standard deviation of healthy days, from their median absolute deviation."""
        middle = statistics.median(self.healthy or [0])
        return 1.4826 * statistics.median([abs(value - middle) for value in self.healthy] or [0])

    def observe(
        self, today: Shortfall, least: float, faulty: bool, highest: float = math.inf
    ) -> None:
        """Take in a day. `least` is the smallest loss that matters; half of it raises doubt.

        The run ends when its cumulative sum is back at zero (Page 1954). While the device is
        known to be `faulty`, nothing enters the reference; nor does more than `highest`.
        """
        before = self.reference
        if not self.ready:
            self._learn([min(before - today.size, highest)] if today.error < 2 * least else [])
            return
        self.run = [*self.run, today][-_LONGEST_RUN:]
        over = len(self.run) if mean(self.run) < least / 2 else len(self.run) - _LONGEST_DOUBT
        if self.sagged:
            self.healthy = [value - _DAILY_DRIFT for value in self.healthy]
        if faulty or over <= 0:
            return
        cleared, self.run = self.run[:over], self.run[over:]
        limit = max(least, 1.5 * math.sqrt(2) * self.noise)
        self._learn([min(before - p.size, highest) for p in cleared if p.error < limit])
        self.run = [p._replace(size=p.size + self.reference - before) for p in self.run]
        if len(self.healthy) >= REFERENCE_LENGTH / 2:
            self.sag = max(self.sag + before - self.reference - _DAILY_DRIFT * over, 0.0)
            self.sag_since = self.sag_since if self.sag > least / 10 else today.day

    def shortfall(self, day: date, value: float, error: float, energy: float = 0.0) -> Shortfall:
        return Shortfall(day, self.reference - value, math.hypot(error, self.noise), energy)

    def loss(self, least: float, days: int) -> bool:
        """Whether a loss is certain, at least `least`, and has lasted `days`."""
        for length in range(days, len(self.run) + 1):
            tail = self.run[-length:]
            size = mean(tail)
            # Days are not independent, so part of the noise never averages out.
            error = math.hypot(error_of_mean(tail), 0.6 * self.noise)
            errors = 1.5 if days > 2 else _CERTAIN
            lasted = sum(p.size > max(size / 2, least / 2, errors * p.error) for p in tail) >= days
            present = tail[-1].size > least * 0.75
            if lasted and present and size >= least and size - least / 2 > _CERTAIN * error:
                return True
        return False

    def lost_kwh(self) -> float:
        return sum(point.lost_kwh for point in self.run)

    def level(self) -> float:
        """The present size of a loss."""
        return mean(self.run[-3:]) if self.run else 0.0

    def undo_sag(self) -> None:
        """Lift the reference to where it was, so that the sag shows as a loss."""
        self.healthy = [value + self.sag for value in self.healthy]
        self.run = [point._replace(size=point.size + self.sag) for point in self.run]
        self.sag, self.sagged = 0.0, True

    def settle(self, missing: float) -> None:
        """End the run, and take what is still `missing` for normal."""
        self.healthy = [value - max(missing, 0) for value in self.healthy]
        self.run, self.sag, self.sagged = [], 0.0, False

    def reset(self) -> None:
        """Learn the normal level anew from the coming days."""
        self.healthy, self.recent = [], {}
        self.settle(0)

    def forget(self, since: date) -> None:
        """Drop the days that another incident has explained."""
        self.run = [point for point in self.run if point.day < since]

    def remember(self, day: date, value: float) -> None:
        self.recent = dict([*self.recent.items(), (day, round(value, 4))][-REBASE_DAYS:])

    def rebase(self, values: Mapping[date, float]) -> None:
        """Carry the reference over to a new model, given the same days' values under it.

        Starting afresh would let every training swallow a little of a slow loss.
        """
        changes = [values[day] - old for day, old in self.recent.items() if day in values]
        if changes:
            shift = statistics.median(changes)
            self.healthy = [round(value + shift, 4) for value in self.healthy]
            self.recent = {day: values.get(day, old + shift) for day, old in self.recent.items()}

    def _learn(self, values: list[float]) -> None:
        self.healthy = [*self.healthy, *(round(value, 4) for value in values)][-_NOISE_LENGTH:]


def mean(points: Sequence[Shortfall]) -> float:
    """Weighted by inverse variance, so that a dim day counts for little."""
    return sum(p.size / p.error**2 for p in points) * error_of_mean(points) ** 2


def error_of_mean(points: Sequence[Shortfall]) -> float:
    return sum(p.error**-2 for p in points) ** -0.5
