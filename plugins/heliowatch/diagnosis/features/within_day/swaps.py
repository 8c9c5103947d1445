"""Two inverters whose data have traded names."""

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.util.robust import divide

_UNLIKE, _BETTER = 0.1, 3
"""The share by which each misses its own model, and how many times better the other's fits."""


def swapped(day: Day) -> list[tuple[int, int]]:
    """The pairs of columns in which each inverter produced what is expected of the other."""
    known = day.producing & ~day.unreferenced
    model = day.model_power
    own = divide(kwh(known * np.abs(day.power - model)), kwh(known * model))
    unlike = np.flatnonzero((own > _UNLIKE) & day.running)
    power, model = (known * day.power)[:, unlike, None], model[:, None, unlike]
    crossed = divide(kwh(known[:, unlike, None] * np.abs(power - model)), kwh(power))
    fits = crossed < own[unlike, None] / _BETTER
    return [(unlike[one], unlike[other]) for one, other in np.argwhere(np.triu(fits & fits.T, 1))]
