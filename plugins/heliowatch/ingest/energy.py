"""Energy in kWh to mean power in kW, for one device's rows in the order of time."""

import numpy as np

from heliowatch.ingest.times import DAY, HOUR

_BRIDGED_STEPS = 3.5


def is_counter(energy: np.ndarray, moment: np.ndarray) -> bool | None:
    """Whether it runs on, or is each interval's own; None where only a morning is there to see."""
    known = ~np.isnan(energy)
    values, days = energy[known], moment[known] // DAY
    positive = values > 0
    change, same_day = np.diff(values[positive]), np.diff(days[positive]) == 0
    if same_day.any():
        change = change[same_day]
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if falls > max(1, 0.15 * rises):
        return False
    if not len(change):
        return None
    rests = (change == 0).sum() >= 3
    far_from_zero = values[positive].min() > 30 * change.max()
    long_rise = rises > 4 and np.ptp(moment[known][positive]) > 9 * HOUR
    return True if rests or far_from_zero or long_rise else None


def from_intervals(energy: np.ndarray, step: np.ndarray) -> np.ndarray:
    return energy * HOUR / step


def from_counter(
    counter: np.ndarray, moment: np.ndarray, step: np.ndarray, at_end: bool
) -> np.ndarray:
    """The power between readings, on the row at the start of each interval or at its end.

    A hole of a few steps is bridged by its mean. What was made in a longer one has no known time.
    """
    rows = np.flatnonzero(~np.isnan(counter) & ~_dropouts(counter, moment))
    power = np.full(len(counter), np.nan)
    if len(rows) < 2:
        return power
    values, gap, usual = counter[rows], np.diff(moment[rows]), step[rows[:-1]]
    made = np.diff(values)
    # A counter that falls far has been reset. One that falls a little has been corrected.
    made = np.where(made >= 0, made, np.where(values[1:] < values[:-1] / 2, values[1:], np.nan))
    gap = np.where((gap <= 0) | (np.abs(gap - usual) < usual / 20), usual, gap)
    mean = np.where((gap <= _BRIDGED_STEPS * usual) | (made == 0), made * HOUR / gap, np.nan)
    covered = np.repeat(mean, np.diff(rows))
    power[rows[0] + at_end : rows[-1] + at_end] = covered
    return power


def _dropouts(counter: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Readings that leave the count and come back to it: zero while the inverter is silent."""
    wrong = np.zeros(len(counter), bool)
    rows = np.flatnonzero(counter > 0)
    if len(rows) < 2:
        return wrong
    values = counter[rows]
    before, middle, after = values[:-2], values[1:-1], values[2:]
    usual_rise = np.quantile(np.abs(np.diff(values)), 0.9)
    strayed = (after >= before) & ((middle < before) | (middle > after + 10 * usual_rise))
    wrong[rows[1:-1][strayed & (np.diff(moment[rows])[1:] < 22 * HOUR)]] = True
    rows = np.flatnonzero((counter > 0) & ~wrong)
    values = counter[rows]
    # Zeros are a true reset if the count starts again from near nothing after them.
    following = np.searchsorted(rows, np.arange(len(counter))).clip(max=len(rows) - 1)
    resumed = values[following] >= values[(following - 1).clip(0)]
    small = values[following] <= 5 * usual_rise
    overnight = np.diff(moment[rows], prepend=moment[0])[following] > 4 * HOUR
    inside = (following > 0) & (np.arange(len(counter)) < rows[-1])
    return wrong | (
        (counter <= 0) & np.where(inside, resumed & ~(small & overnight), ~small & (following == 0))
    )
