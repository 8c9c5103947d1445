"""Hybrid inverters, whose AC output includes a battery's charging and discharging."""

from collections.abc import Collection

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings

_EFFICIENCY = 0.96
_FLOWING, _CHARGING = 0.01, -0.05
"""Of the rating. Standby draws less than either."""
_DUSK = 3
"""Degrees of the sun's elevation."""
_EXTRA_INTERVALS, _HOUR = 10, 4


def shows_battery(readings: Readings) -> np.ndarray:
    """Days by inverters: it ran for hours longer than the sun was up, or it charged as well."""
    share = readings.values("power_ac") / ratings(readings.plant)
    night = readings.elevation[:, None] < _DUSK
    running = readings.day_sums(share > _FLOWING) - readings.day_sums(~night) > _EXTRA_INTERVALS
    # A logger that holds its last value, and a draw for reactive power, stay level all night.
    change = np.where(readings.elevation[:, None] < -_DUSK, readings.change(share), 0)
    varies = readings.day_sums(np.abs(change) > _FLOWING / 2) >= _HOUR
    varies |= readings.day_sums((change > _FLOWING) & (share > _FLOWING)) > 0
    charged = readings.day_sums((share < _CHARGING) & (~night | varies[readings.day_numbers]))
    return (varies & running) | (
        (charged >= _HOUR) & (readings.day_sums(share > _FLOWING) >= _HOUR)
    )


def hybrids(readings: Readings) -> list[str]:
    """The inverters that show a battery on a fifth of their days."""
    measured = readings.day_sums(~np.isnan(readings.values("power_ac"))) > 0
    often = shows_battery(readings).sum(axis=0) > np.maximum(0.2 * measured.sum(axis=0), 1)
    return [name for name, shown in zip(readings.plant.inverter_ids, often, strict=True) if shown]


def without_batteries(readings: Readings, known: Collection[str]) -> Readings:
    """Adds `pv_power`, the AC power that came from the array; NaN where a battery hides it.

    `hybrid` is True for such inverters. Their PV input stands in where it is exported.
    """
    power = readings.values("power_ac")
    hybrid = shows_battery(readings)[readings.day_numbers]
    for column, inverter in enumerate(readings.plant.inverters):
        if inverter.battery is not None or inverter.id in known:
            hybrid[:, column] = inverter.battery is not False
    if hybrid.any():
        power = np.where(hybrid, _EFFICIENCY * dc_power(readings), power)
    return readings.with_signals(pv_power=power, hybrid=hybrid)


def dc_power(readings: Readings) -> np.ndarray:
    """In kW: as exported, or else voltage times current."""
    measured = readings.values("power_dc")
    product = readings.values("voltage_dc") * readings.values("current_dc") / 1000
    return np.where(np.isnan(measured), product, measured)
