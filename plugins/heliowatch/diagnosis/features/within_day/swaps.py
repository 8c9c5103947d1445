"""Two inverters whose data have traded names."""

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import divide

_UNLIKE, _BETTER = 0.1, 3
"""The share by which each misses its own model, and how many times better the other's fits."""


def is_telling(day: Day) -> np.ndarray:
    """The inverters whose day is whole and bright enough to show whose it is."""
    return day.reporting & (day.energy > day.ratings)


def swapped(day: Day) -> list[tuple[int, int]]:
    """The pairs of columns in which each inverter produced what is expected of the other."""
    # Where two are each other's only reference, a loss of one looks like a swap.
    others = (day.reference < Reference.PEERS) | (day.producing.sum(axis=1, keepdims=True) > 2)
    known = day.producing & ~day.unreferenced & others
    model = day.model_power
    own = divide(kwh(known * np.abs(day.power - model)), kwh(known * model))
    unlike = np.flatnonzero((own > _UNLIKE) & is_telling(day))
    power, model = (known * day.power)[:, unlike, None], model[:, None, unlike]
    crossed = divide(kwh(known[:, unlike, None] * np.abs(power - model)), kwh(power))
    fits = crossed < own[unlike, None] / _BETTER
    # A faulty peer lowers what is expected of the others, but not their own clear days.
    clear = day.readings.values("clear_power")[:, unlike]
    apart = divide(kwh(np.abs(clear[:, :, None] - clear[:, None])), kwh(clear)[:, None])
    as_named, traded = power * clear[:, None], power * clear[:, :, None]
    misfit, left = (kwh(np.abs(one - one.swapaxes(1, 2))) for one in (as_named, traded))
    fits &= (apart > _UNLIKE) & (left < misfit / _BETTER) & (day.days_learned[unlike] > 0)
    return [(unlike[one], unlike[other]) for one, other in np.argwhere(np.triu(fits & fits.T, 1))]
