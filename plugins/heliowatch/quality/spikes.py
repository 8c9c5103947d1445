"""Single samples that leap from their neighbours further than the weather could take them."""

import numpy as np

from heliowatch.domain.signals import SIGNALS
from heliowatch.quality.batch import Batch

_NIGHT = np.sin(np.radians(-8))
_LEAP_KELVIN = {"temp_air": 12, "temp_module": 35, "temp_inverter": 35}


def check_spikes(batch: Batch) -> None:
    """A cloud's edge is as sudden, so power and irradiance must also exceed what the sky allows."""
    near = (batch.group[1:] == batch.group[:-1]) & (np.diff(batch.seconds) <= 3700)
    night = batch.sun[1] < _NIGHT

    def around(signal: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its values, and the lower and the higher of each one's two neighbours."""
        values = batch.signals[signal]
        before = np.append(np.nan, np.where(near, values[:-1], np.nan))
        after = np.append(np.where(near, values[1:], np.nan), np.nan)
        return values, np.minimum(before, after), np.maximum(before, after)

    limit = batch.ac_rating
    running = batch.values("power_ac") > 0.05 * batch.rating
    spikes = {}
    for signal in filter(SIGNALS.__contains__, batch.signals):
        values, low, high = around(signal)
        if signal in ("power_ac", "power_dc"):
            in_the_dark = night & (values > 0.05 * batch.rating) & (high < values / 5)
            over_limit = (values > 1.2 * limit) & (values > 1.3 * high) & (signal == "power_ac")
            in_the_dark &= ~batch.uses_battery | (signal == "power_dc")
            spikes[signal] = in_the_dark | over_limit
        elif signal in ("poa_global", "ghi"):
            spikes[signal] = night & (values > 50) & (high < values / 5)
        elif signal in ("voltage_dc", "voltage_ac"):
            # An idle array rises to its open-circuit voltage.
            spikes[signal] = (values > 1.6 * high) & (low > 0.9 * high) & (low > 100) & running
        elif signal == "current_dc":
            kilowatts = values * batch.values("voltage_dc") / 1000
            spikes[signal] = (kilowatts > 2 * batch.rating) & (values > 2 * high)
        elif signal in _LEAP_KELVIN:
            leap = _LEAP_KELVIN[signal]
            far = (np.maximum(values - high, low - values) > leap) & (high - low < leap / 3)
            # An inverter that restarts reports 0 °C for a moment.
            spikes[signal] = far & (values != 0) & (high != 0)
    for signal, rows in spikes.items():
        batch.reject(rows, "spike", signal, f"One value of {signal} leaps from those around it.")
