"""What a chart shows, apart from how it is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

Tick = tuple[float, str]
Kind = Literal["line", "thin", "dashes", "dots", "band"]


@dataclass(frozen=True)
class Layer:
    """NaN leaves a gap. A band lies between `y` and `top`. Only labels are in the legend."""

    kind: Kind
    label: str
    colour: str
    x: np.ndarray
    y: np.ndarray
    top: np.ndarray | None = None

    @property
    def empty(self) -> bool:
        return not np.isfinite(self.y).any()

    def scaled(self, factor: float) -> "Layer":
        return replace(self, y=self.y * factor, top=None if self.top is None else self.top * factor)

    def dots(self, label: str, colour: str, where: np.ndarray) -> "Layer":
        """Marks on some of its points."""
        return Layer("dots", label, colour, self.x, np.where(where, self.y, np.nan))


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    x_range: tuple[float, float]
    x_ticks: Sequence[Tick]
    layers: Sequence[Layer]
    from_zero: bool = True
    marked: tuple[float, float] | None = None
    """A stretch of x to set off, such as an incident's days."""

    @cached_property
    def drawn(self) -> list[Layer]:
        return [layer for layer in self.layers if not layer.empty]

    @property
    def legend(self) -> list[Layer]:
        """Dots are steps of one scale, so all are explained if any is drawn."""
        scale = {"dots"} & {layer.kind for layer in self.drawn}
        return [one for one in self.layers if one.label and (one.kind in scale or not one.empty)]

    @cached_property
    def y_ticks(self) -> list[Tick]:
        """Round numbers that enclose every value; the first and last are the axis' ends."""
        parts = [y for layer in self.drawn for y in (layer.y, layer.top) if y is not None]
        values = np.concatenate(parts) if parts else np.zeros(1)
        values = values[np.isfinite(values)]
        low, high = (0.0 if self.from_zero else values.min()), values.max()
        if high - low < 1e-6:
            high = low + 1
        power = 10.0 ** math.floor(math.log10((high - low) / 5))
        step = next(power * m for m in (1, 2, 5, 10) if (high - low) / (power * m) <= 5.001)
        steps = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        return [(n * step, f"{n * step:,.{decimals}f}") for n in steps]


def hour_ticks(first: float, last: float) -> list[Tick]:
    step = 3 if last - first < 19 else 6
    return [(h, f"{h:02d}:00") for h in range(0, 25, step) if first <= h <= last]


def day_ticks(first: date, last: date) -> list[Tick]:
    """At most five, by each day's ordinal: days for a short period, months for a long one."""
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    if len(days) > 120:
        months = [day for day in days if day.day == 1]
        return [(d.toordinal(), f"{d:%b %Y}") for d in months[:: math.ceil(len(months) / 4)]]
    step = math.ceil(len(days) / 5)
    return [(day.toordinal(), f"{day.day} {day:%b}") for day in days[step // 2 :: step]]


def runs(known: np.ndarray) -> list[slice]:
    """The stretches in which `known` is True."""
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
