"""Recover the production in a gap from an energy counter that ran on, however long the gap."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from heliowatch.reporting.intervals import COUNTED_SHARE, DULLEST_OUTPUT


class CounterDay(NamedTuple):
    day: date
    has_gap: bool
    counter_first: float | None
    counter_last: float | None
    hours_missing: float | None
    missing_kwh: float | None
    measured_kwh: float | None


class Bridged(NamedTuple):
    kwh: float = 0.0
    """Produced in the day's missing intervals."""
    vouched: bool = False
    """Whether that is enough to show that it ran throughout."""


def bridge(days: Sequence[CounterDay], dc_kw: float) -> Iterator[tuple[date, Bridged]]:
    """Share the rise between two days' readings by the energy expected in the missing intervals.

    `days` are one device's, in order. A rise beyond the rating means that it was replaced.
    """
    read = [place for place, one in enumerate(days) if one.counter_last is not None]
    for before, after in pairwise(read):
        gap = days[before : after + 1]
        if (gap[-1].day - gap[0].day).days >= len(gap) or not any(one.has_gap for one in gap):
            continue
        rise = (gap[-1].counter_first or 0) - (gap[0].counter_last or 0)
        rise -= sum(one.measured_kwh or 0 for one in gap[1:-1])
        hours = [one.hours_missing or 0 for one in gap]
        least = [
            max(COUNTED_SHARE * (one.missing_kwh or 0), DULLEST_OUTPUT * dc_kw * missing)
            for one, missing in zip(gap, hours, strict=True)
        ]
        if 0 < rise <= dc_kw * sum(hours):
            ratio = rise / sum(least)
            for one, kwh in zip(gap, least, strict=True):
                if kwh:
                    yield one.day, Bridged(kwh * ratio, ratio >= 1)
