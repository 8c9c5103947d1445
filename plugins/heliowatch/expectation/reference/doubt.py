"""Weather readings that pass validation, but that the inverters or the climate contradict."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.physics.power import TYPICAL_YIELD, ratings_by_day
from heliowatch.physics.sun import orientation_groups
from heliowatch.util.robust import median

LOOSE_CONTACT = 0.2
"""The share of a day's slots that an irradiance sensor may miss before the day is dropped."""
_FASTEST_CHANGE = {"temp_air": 15, "temp_module": 40}


def without_doubtful_weather(readings: Readings) -> Readings:
    sound = {}
    for signal in {"poa_global", "ghi"} & set(readings.signals):
        missed = dropouts(readings, signal)
        doubtful = (missed == 1) | (readings.daily_mean(missed) > LOOSE_CONTACT)
        doubtful |= np.array(readings.devices) == SATELLITE  # It is no sensor, and ranks lower.
        sound[signal] = np.where(doubtful, np.nan, readings.signals[signal])
    coldest = -10 - 0.8 * max(abs(readings.plant.latitude) - 15, 0)
    for signal in set(_FASTEST_CHANGE) & set(readings.signals):
        values = readings.signals[signal]
        jumps = np.abs(readings.change(values)) > _FASTEST_CHANGE[signal]
        doubtful = (values < coldest) | (readings.daily_mean(jumps) > 0)
        sound[signal] = np.where(doubtful, np.nan, values)
    return readings.with_signals(**sound)


def implied_light(readings: Readings) -> np.ndarray:
    """The W/m² that each inverter's production proves there was; NaN without production."""
    share = readings.values("pv_power") / ratings_by_day(readings.plant, readings.day)[0]
    return np.where(share > 0, 1000 * share / TYPICAL_YIELD, np.nan)


def dropouts(readings: Readings, signal: str) -> np.ndarray:
    """Slots by devices: 1 where irradiance reads too low to be true, 0 where not, else NaN."""
    implied, plant = implied_light(readings), readings.plant
    commonest = max(orientation_groups(plant), key=len)
    proven = np.tile(median(implied[:, commonest], axis=1)[:, None], len(readings.devices))
    for column, device in enumerate(readings.devices):
        if not np.isnan(readings.signals[signal][:, column]).all():
            owners = readings.owners(device)
            if owners.any():
                proven[:, column] = median(implied[:, owners], axis=1)
    reading, elevation = readings.signals[signal], readings.elevation[:, None]
    # At low sun a sensor may be shaded alone, and a level one sees far less than tilted arrays.
    least = np.where((elevation > 15) & (signal == "poa_global"), 0.65, 0.25) * proven
    dead = (elevation > 10) & (reading < 2)
    testable = dead | ((proven > 80) & ~np.isnan(reading))
    return np.where(testable, dead | (reading < least), np.nan)
