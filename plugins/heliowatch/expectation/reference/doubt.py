"""Weather readings that pass validation, but that the inverters or the climate contradict."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.physics.power import TYPICAL_YIELD, ratings_by_day
from heliowatch.physics.sun import on_arrays, orientation_groups
from heliowatch.util.robust import divide, median

LOOSE_CONTACT = 0.2
"""The share of a day's intervals that an irradiance sensor may miss before the day is dropped."""
_FASTEST_CHANGE = {"temp_air": 15, "temp_module": 40}


def without_doubtful_weather(readings: Readings) -> Readings:
    sound = {}
    coldest = -10 - 0.8 * max(abs(readings.plant.latitude) - 15, 0)
    for signal in {"poa_global", "ghi", *_FASTEST_CHANGE} & set(readings.signals):
        columns = readings.sources(signal)
        values = readings.signals[signal][:, columns]
        if signal in _FASTEST_CHANGE:
            jumps = np.abs(readings.change(values)) > _FASTEST_CHANGE[signal]
            doubtful = (values < coldest) | (readings.day_sums(jumps) > 0)[readings.day_numbers]
        else:
            missed = _dropouts(readings, signal, columns)
            doubtful = (missed == 1) | (readings.daily_mean(missed) > LOOSE_CONTACT)
            doubtful &= np.array(readings.devices)[columns] != SATELLITE  # It has other clouds.
        if doubtful.any():
            sound[signal] = readings.signals[signal].copy()
            sound[signal][:, columns] = np.where(doubtful, np.nan, values)
    return readings.with_signals(**sound)


def implied_light(readings: Readings) -> np.ndarray:
    """The W/m² that each inverter's production proves there was; NaN without production."""
    share = readings.values("pv_power") / ratings_by_day(readings.plant, readings.day)[0]
    return np.where(share > 0, 1000 * share / TYPICAL_YIELD, np.nan)


def dropouts(readings: Readings, signal: str) -> np.ndarray:
    """Intervals by devices: 1 where irradiance reads too low to be true, 0 where not, else NaN."""
    found, columns = np.full(readings.signals[signal].shape, np.nan), readings.sources(signal)
    found[:, columns] = _dropouts(readings, signal, columns)
    return found


def _dropouts(readings: Readings, signal: str, columns: np.ndarray) -> np.ndarray:
    # A sensor may lie flat although it is called in-plane, and then sees less of a low sun.
    flat = divide(
        readings.sun["clear_ghi"].to_numpy()[:, None], on_arrays(readings.plant, readings.sun)
    )
    implied = implied_light(readings) * (np.fmin(flat, 1) if signal == "poa_global" else 1)
    commonest = max(orientation_groups(readings.plant), key=len)
    proven = np.empty((len(implied), len(columns)))
    for place, column in enumerate(columns):
        owners = readings.owners(readings.devices[column])
        proven[:, place] = median(implied[:, owners if owners.any() else commonest], axis=1)
    reading, elevation = readings.signals[signal][:, columns], readings.elevation[:, None]
    # At low sun a sensor may be shaded alone.
    least = np.where((elevation > 15) & (signal == "poa_global"), 0.65, 0.25) * proven
    dead = (elevation > 10) & (reading < 2)
    testable = dead | ((proven > 80) & ~np.isnan(reading))
    return np.where(testable, dead | (reading < least), np.nan)
