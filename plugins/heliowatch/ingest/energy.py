"""Counters in kWh to mean power in kW, for one device's rows in the order of time."""

from typing import NamedTuple

import numpy as np

from heliowatch.ingest.counter_jumps import find_jumps
from heliowatch.ingest.timestamps.steps import DAY, HOUR

_BRIDGED_STEPS = 3.5
_MOST_PER_INTERVAL = 2000


class Clock(NamedTuple):
    """Of each row, in seconds."""

    wall: np.ndarray
    moment: np.ndarray
    step: np.ndarray
    at_end: bool
    """Whether a row's time marks the end of its interval."""


def is_counter(energy: np.ndarray, wall: np.ndarray) -> bool | None:
    """Whether it runs on, or is each interval's own; None where only a morning is there to see."""
    values, wall = energy[energy > 0], wall[energy > 0]
    change, same_day = np.diff(values), np.diff(wall // DAY) == 0
    if same_day.any():
        change = change[same_day]
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if falls > max(1, 0.15 * rises):
        # A total that omits sleeping inverters falls too, but never comes near zero.
        return bool(rises > 2 * falls and values.min() > 10 * np.median(np.abs(change)))
    if not rises:
        return True if len(change) and values[0] > _MOST_PER_INTERVAL else None
    rests_at_night = (wall % DAY > 22.5 * HOUR).any()
    far_from_zero = values.min() > 30 * change.max() and not falls
    long_rise = rises > 4 and np.ptp(wall) > 9 * HOUR
    if (far_from_zero and len(values) > 2) or rests_at_night or long_rise:
        return True
    return False if falls else None


def readings(counter: np.ndarray, clock: Clock) -> np.ndarray:
    """The counter without the readings that leave the count and come back to it."""
    counter = np.where(_dropouts(counter, clock), np.nan, counter)
    rows = np.flatnonzero(~np.isnan(counter))
    for dip in find_jumps(counter[rows], clock.moment[rows], clock.step[rows]).dips:
        counter[rows[dip.start + 1 : dip.stop]] = np.nan
    return counter


def jump_rows(counter: np.ndarray, clock: Clock) -> np.ndarray:
    """The rows at which a counter has fallen or leapt by what no production explains."""
    rows = np.flatnonzero(~np.isnan(counter) & ~_dropouts(counter, clock))
    return rows[1:][find_jumps(counter[rows], clock.moment[rows], clock.step[rows]).at]


def from_counter(counter: np.ndarray, clock: Clock) -> np.ndarray:
    """The power between readings, on the row at the start of each interval or at its end.

    A hole of a few steps is bridged by its mean. In a longer one, the energy has no known time.
    """
    rows = np.flatnonzero(~np.isnan(counter) & ~_dropouts(counter, clock))
    power = np.full(len(counter), np.nan)
    if len(rows) < 2:
        return power
    coarse = _between_ticks(counter[rows], clock.moment[rows])
    rows = rows[~coarse]
    values, gap, step = (
        counter[rows],
        np.diff(clock.moment[rows]),
        clock.step[rows[1:] if clock.at_end else rows[:-1]],
    )
    produced = np.diff(values)
    # A counter that falls far has been reset. One that falls a little has been corrected.
    reset = values[1:] < values[:-1] / 2
    produced = np.where(
        produced >= 0, produced, np.where(reset & (values[1:] >= 0), values[1:], np.nan)
    )
    jumps = find_jumps(values, clock.moment[rows], clock.step[rows])
    produced = jumps.corrected(produced, values)
    gap = np.where((gap <= 0) | (np.abs(gap - step) < step / 20) & (step >= DAY), step, gap)
    known = (gap <= np.maximum(_BRIDGED_STEPS * step, HOUR * coarse.any())) | (produced == 0)
    mean = np.where(known, produced * HOUR / gap, np.nan)
    mean[_stalls(mean, clock.wall[rows[:-1]] // DAY)] = np.nan
    mean[jumps.at & ~jumps.within_dips()] = np.nan
    power[rows[0] + clock.at_end : rows[-1] + clock.at_end] = np.repeat(mean, np.diff(rows))
    return power


def _dropouts(counter: np.ndarray, clock: Clock) -> np.ndarray:
    """Readings that leave the count and come back to it: zero during a communication loss."""
    wrong = np.zeros(len(counter), bool)
    rows = np.flatnonzero(counter > 0)
    if len(rows) < 2:
        return wrong | ((counter <= 0) & bool(len(rows)))
    day = clock.wall // DAY
    values = counter[rows]
    before, middle, after = values[:-2], values[1:-1], values[2:]
    usual_rise = np.quantile(np.abs(np.diff(values)), 0.9, method="lower")
    strayed = (middle < before) | (middle > after + 10 * usual_rise)
    wrong[rows[1:-1][strayed & (after >= before) & (day[rows[2:]] == day[rows[:-2]])]] = True
    rows = np.flatnonzero((counter > 0) & ~wrong)
    # Zeros are a true reset if the count starts again from near nothing after them.
    later = np.searchsorted(rows, np.arange(len(counter)))
    following, preceding = rows[later.clip(max=len(rows) - 1)], rows[(later - 1).clip(0)]
    anew = (counter[following] <= 5 * usual_rise) & (day[following] != day[preceding])
    resumed = (counter[following] >= counter[preceding]) & ~anew
    first, last = later == 0, later == len(rows)
    false = np.select(
        [first, last], [counter[following] > 5 * usual_rise, day == day[preceding]], resumed
    )
    return wrong | ((counter <= 0) & false)


def _between_ticks(values: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """A counter in whole kWh rests for some rows and then leaps. Those rows say nothing."""
    ticks = np.flatnonzero(np.diff(values) > 0) + 1
    idle = np.zeros(len(values), bool)
    if len(ticks) < 20:
        return idle
    soon = np.diff(moment[ticks]) <= HOUR
    if (soon & (np.diff(ticks) > 1)).sum() > len(ticks) / 4:
        idle[ticks[0] : ticks[-1]] = np.repeat(soon, np.diff(ticks))
        idle[ticks] = False
    return idle


def _stalls(power: np.ndarray, day: np.ndarray) -> np.ndarray:
    """A counter that stands still and then catches up was not read; the inverter did run."""
    stalled = np.zeros(len(power), bool)
    produced = np.flatnonzero(power > 0)
    if len(produced) >= 10:
        leaps = np.flatnonzero(power[produced] > 3 * np.quantile(power[produced], 0.9))
        for before, leap in zip(np.append(-1, produced)[leaps], produced[leaps], strict=True):
            if leap > before + 1:
                stalled[before + 1 : leap + 1] = day[before + 1 : leap + 1] == day[leap]
    return stalled
