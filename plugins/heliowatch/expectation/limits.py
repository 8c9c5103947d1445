"""What no healthy inverter exceeds, whatever its references say."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings_by_day
from heliowatch.util.robust import divide

CLOUD_EDGE = 1.3
"""Sunlit clouds can add this much to a clear sky for a quarter of an hour, but not for a day."""
_LEAST_AT_TOP = 12


def most_power(readings: Readings) -> np.ndarray:
    """Intervals by inverters, in kW: the modules' rating under a clear sky, facing the sun.

    It rests on nothing learned, and holds for any plane, also a wrongly configured one.
    """
    dni, dhi, ghi = (readings.sun[f"clear_{part}"].to_numpy() for part in ("dni", "dhi", "ghi"))
    irradiance = readings.as_sampled(dni + dhi + 0.2 * ghi)
    return irradiance[:, None] / 1000 * ratings_by_day(readings.plant, readings.day)[0]


def within_limits(readings: Readings, power: np.ndarray) -> np.ndarray:
    """`power` at no time above `ac_kw` or a cloud's edge, and on no day above the clear sky."""
    most = most_power(readings)
    power = np.minimum(
        power, np.minimum(CLOUD_EDGE * most, ratings_by_day(readings.plant, readings.day)[1])
    )
    allowed = divide(readings.day_sums(most + 0 * power), readings.day_sums(power))
    return power * np.fmin(allowed, 1)[readings.day_numbers]


def clipping_level(power: np.ndarray) -> float:
    """The output at which many intervals pile up under a limit; infinite if there is none."""
    top = float(np.quantile(power, 0.998))
    at_top = (power > 0.99 * top).sum()
    just_under = ((power > 0.94 * top) & (power <= 0.99 * top)).sum()
    return top if at_top >= _LEAST_AT_TOP and at_top > 0.6 * just_under else np.inf
