"""The plant's meter against the sum of its inverters."""

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.util.robust import divide, log

_LOADED, _LEAST_INTERVALS = 0.1, 8
_LEAST_SHARE = 0.03
"""Of the plant's power. A smaller inverter is lost in the meter's noise."""


def ratio(day: Day) -> float:
    """The log ratio of its energy to theirs, while all of them report; NaN if it cannot tell."""
    metered, power = _readings(day)
    summed = power.sum(axis=1)
    counted = ~np.isnan(metered) & (summed > _LOADED * day.ratings[day.in_service].sum())
    if counted.sum() < _LEAST_INTERVALS:
        return np.nan
    return float(log(divide(metered[counted].sum().clip(1e-3), summed[counted].sum())))


def unreported_share(day: Day, usual: float) -> float:
    """Of what was expected of the inverters without data: the share that the meter saw."""
    (metered, power), missed = _readings(day), day.missed.sum(axis=1)
    counted = (missed > 0) & ~np.isnan(metered)
    reported, due = kwh(np.nansum(power, axis=1)[counted]), kwh(missed[counted])
    if not due > max(_LEAST_SHARE * reported, kwh(missed) / 2):
        return np.nan
    return float((kwh(metered[counted]) / np.exp(usual) - reported) / due)


def _readings(day: Day) -> tuple[np.ndarray, np.ndarray]:
    values = day.readings.values
    return values("meter_power_ac")[:, 0], values("power_ac")[:, day.in_service]
