"""An inverter's DC side, efficiency and temperature on one day, and its yield per rated kW.

Levels are log ratios to the expected value. `peers` marks the inverters that serve as reference.
"""

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import only
from heliowatch.diagnosis.features.within_day.levels import LEAST_INTERVALS, level, unevenness
from heliowatch.expectation.battery import dc_power
from heliowatch.expectation.reference.peers import consensus
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.util.robust import divide, log, median, quantile

_BETTER = 0.7
"""Shade and a hunting MPP tracker take only some hours, while a fault takes all."""
_OWN_FALL, _LEAST_ERROR, _UNEVEN_ERROR = 0.02, 0.002, 0.27
_AWAKE, _LOADED, _FULL_LOAD = 0.05, 0.2, 0.7
_BUSY, _BEYOND_PEAK, _MOST_SCALING, _KELVIN_ERROR = 0.6, 1.15, 1.6, 0.4
_PRECISE = 0.04


def electrical(day: Day, usable: np.ndarray, peers: np.ndarray) -> dict[str, np.ndarray]:
    values = day.readings.values
    voltage = only(usable, log(divide(values("voltage_dc"), values("model_voltage"))))
    current = divide(values("current_dc") * values("model_voltage") / 1000, day.model_power)
    apart = _apart(day, voltage, peers)
    if peers.sum() <= limit.FEW:
        # One or two peers may themselves have changed, so it must also be down by itself.
        apart = np.maximum(apart, voltage - _OWN_FALL)
    dc = dc_power(day.readings)
    loaded = day.producing & (np.fmax(dc, day.power) > _LOADED * day.ratings) & ~values("hybrid")
    efficiency = only(loaded & usable, log(divide(day.power, dc)))
    return {
        "voltage": level(day, apart, _BETTER)[0],
        "current": level(day, _apart(day, only(usable, log(current)), peers))[0],
        "efficiency": only(
            (~np.isnan(efficiency)).sum(axis=0) >= 2 * LEAST_INTERVALS,
            quantile(efficiency, _BETTER),
        ),
        # Under passing cloud, mean voltage times mean current overstates the DC power.
        "efficiency_error": _LEAST_ERROR + _UNEVEN_ERROR * unevenness(efficiency),
    }


def heat(day: Day, peers: np.ndarray) -> dict[str, np.ndarray]:
    """Kelvin under the expected temperature in the busiest hours: against the peers, and alone.

    Poor cooling shows in step with the load, so the first is scaled up to full load.
    """
    values, load = day.readings.values, only(~day.off, day.power / day.ratings)
    busy = (load > _LOADED) & (load >= quantile(only(load > _AWAKE, load), _BUSY))
    # A young model may not have seen such a load.
    busy &= ~(day.power > _BEYOND_PEAK * values("peak_power"))
    busy &= busy.sum(axis=0) >= LEAST_INTERVALS
    coolness = only(busy, values("model_temp") - values("temp_inverter"))
    scale = (_FULL_LOAD / median(only(busy, load))).clip(1)
    common = consensus(day.readings, only(peers, coolness)).residual
    return {
        "heat": median(coolness - common) * scale.clip(max=_MOST_SCALING),
        "heat_alone": median(coolness),
        "heat_error": _KELVIN_ERROR * scale**2,
    }


def specific_yield(
    day: Day, usable: np.ndarray, peers: np.ndarray, offset: np.ndarray
) -> dict[str, np.ndarray]:
    """Production per rated kW, with nothing learned: against the peers', and `alone`."""
    rated = rated_power(day.plant, day.irradiance, day.readings.values("temp_cell"), day.ratings)
    residual = only(usable, log(divide(day.power, rated * TYPICAL_YIELD))) - offset
    value, error = level(day, _apart(day, residual, peers), _BETTER)
    alone = level(day, only(day.reference == Reference.OWN_SENSOR, residual), _BETTER)[0]
    return {"standing": only(error < _PRECISE, value), "alone": alone}


def _apart(day: Day, residual: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """Less the peers' residual. Intervals with and without peers differ, so they are not mixed."""
    if len(day.ids) == 1:
        return residual
    apart = residual - consensus(day.readings, only(peers, residual)).residual
    has_peers = (~np.isnan(apart)).sum(axis=0) >= (~np.isnan(residual)).sum(axis=0) / 2
    return np.where(has_peers, apart, residual)
