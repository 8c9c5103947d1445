"""Values that a portal or logger made up, where it had no measurement."""

import numpy as np

from heliowatch.quality.batch import Batch

_BEYOND_RATING = 1.2
_STRAIGHT, _LEAST_RISE = 0.0002, 0.004
"""Of `dc_kw`: how far a drawn line strays by rounding, and what tells it from a power limit."""
_OF_THE_RISE = 0.003
"""On a dark day even the sun's curve stays within that rounding."""
_LINE_SECONDS, _LINE_SAMPLES = 7200, 5
_LOADED, _LEAST_LOADED = 0.1, 4


def check_filled(batch: Batch) -> None:
    if "power_ac" in batch.signals:
        _reject_catch_ups(batch)
        _reject_lines(batch)
        _reject_placeholders(batch)


def _reject_catch_ups(batch: Batch) -> None:
    """While its link is down a portal shows zeros, and then books all the energy at once."""
    power, most = batch.signals["power_ac"], np.fmin(batch.ac_rating, batch.rating)
    idle = ~(power > 0)
    filled = np.zeros(len(batch), bool)
    for row in np.flatnonzero((power > _BEYOND_RATING * most) & np.roll(idle, 1)):
        first = batch.starts[batch.group[row]]
        gap = np.arange(first + np.flatnonzero(~idle[first:row]).max(initial=-1) + 1, row + 1)
        gap = gap[batch.sun[1][gap] > 0]
        filled[gap] = power[row] <= len(gap) * most[row]
    message = "Zeros are followed by all of their energy in one interval, as after a link failure."
    batch.reject(filled, "filled", "power_ac", message)


def _reject_lines(batch: Batch) -> None:
    """No sky gives a straight rise or fall for hours."""
    share, seconds = batch.signals["power_ac"] / batch.rating, batch.seconds
    straight = (np.abs(np.diff(share, 2)) < _STRAIGHT) & (share[1:-1] > 0)
    straight &= batch.group[2:] == batch.group[:-2]
    runs = np.flatnonzero(np.diff(straight, prepend=False, append=False)).reshape(-1, 2)
    runs[:, 1] += 1
    first, last = runs.T
    long = (seconds[last] - seconds[first] >= _LINE_SECONDS) & (last - first >= _LINE_SAMPLES)
    drawn = np.zeros(len(batch), bool)
    for start, end in runs[long & (np.abs(share[last] - share[first]) > _LEAST_RISE)]:
        inner = slice(start + 1, end)
        line = np.interp(seconds[inner], seconds[[start, end]], share[[start, end]])
        rise = abs(share[end] - share[start])
        drawn[inner] = np.abs(share[inner] - line).max() < min(_STRAIGHT, _OF_THE_RISE * rise)
    batch.reject(drawn, "filled", None, "The values lie on a straight line across a gap.")


def _reject_placeholders(batch: Batch) -> None:
    """An inverter that feeds in has DC input. Constant values near zero only fill the column."""
    power = batch.signals["power_ac"]
    loaded = (power > _LOADED * batch.rating) & ~batch.uses_battery
    count = batch.total(loaded)
    for signal in {"voltage_dc", "current_dc", "power_dc"} & set(batch.signals):
        values = np.where(loaded, batch.signals[signal], np.nan)
        empty = (batch.highest(values) <= 0) & (count >= _LEAST_LOADED)
        message = f"{signal} is zero or less while the inverter produces, so it is not measured."
        batch.reject(empty[batch.group], "placeholder", signal, message)
