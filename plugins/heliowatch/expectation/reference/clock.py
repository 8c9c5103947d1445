"""Recognise a clock that is hours off, and move the sun to where the logger saw it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, median

_DARK = -4
"""Degrees of sun elevation under which no array produces."""
_PRODUCING = 0.006
"""Of the rating."""


def on_solar_time(readings: Readings) -> Readings:
    """Adds `clock_error`: the hours by which the plant's clock is ahead on that day.

    Production in the dark proves it, where a late start or an early end alone would not.
    """
    share = median(readings.values("power_ac") / ratings(readings.plant), axis=1)
    elevation = readings.elevation
    producing = share > _PRODUCING
    # The sun climbs up to 4° in each interval that a coarse sample covers.
    in_dark = readings.day_sums(producing & (elevation < _DARK * readings.intervals_per_sample))
    # A battery lengthens the day, while a wrong clock only moves it.
    length = divide(readings.day_sums(producing), readings.day_sums(elevation > 0))
    error, source = np.zeros(len(share)), np.arange(len(share))
    for day in np.flatnonzero((in_dark >= 1) & (length > 0.5) & (length < 1.1)):
        intervals = np.flatnonzero(readings.day_numbers == day)
        turn = np.exp(2j * np.pi * np.arange(len(intervals)) / len(intervals))
        late = np.angle(turn[producing[intervals]].sum() / turn[elevation[intervals] > 0].sum())
        error[intervals] = hours = round(late / np.pi * 12)
        source[intervals] = np.roll(intervals, 4 * hours)
    if error.any():
        sun = readings.sun
        moved = pd.DataFrame(sun.to_numpy()[source], sun.index, sun.columns)
        readings = replace(readings, sun=moved)
    shape = len(error), len(readings.plant.inverters)
    return readings.with_signals(clock_error=np.broadcast_to(error[:, None], shape))
