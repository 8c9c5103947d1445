"""The published form's eleven signals, cleaned and detrended (Betti 2021, 2.3 and 2.5).

Arrays are one inverter's intervals by `SIGNALS`.
"""

import numpy as np
import pandas as pd

from heliowatch.detectors import measured
from heliowatch.detectors.parts import Part
from heliowatch.detectors.som.prepare import frozen
from heliowatch.detectors.trend import TREND_DAYS
from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide

OWN = ("power_ac", "power_dc", "current_ac", "current_dc", "voltage_ac", "voltage_dc")
SIGNALS = (*OWN, "temp_inverter", "temp_module", "temp_air", "poa_global", "ghi")
POWER, MODULE, AIR = (SIGNALS.index(name) for name in ("power_ac", "temp_module", "temp_air"))
IRRADIANCES = [SIGNALS.index("poa_global"), SIGNALS.index("ghi")]
DARK_AT_NIGHT = [n for n, name in enumerate(OWN) if not name.startswith("voltage")] + IRRADIANCES
TRENDING = np.array([not name.startswith(("voltage", "temp_module")) for name in SIGNALS])

MIN_DAYLIGHT_KNOWN = 0.7
KELVIN = 273.15
_CLIPS_FROM = 0.6
"""Of the rating."""
_DUSK, _UNHEATED = 20, 100
"""W/m². Under the first a sensor may well stand still; under the second no module is warmed."""


def cleaned(readings: Readings, column: int) -> np.ndarray:
    """Without frozen values and sparse days."""
    values = np.column_stack([readings.values(name)[:, column] for name in SIGNALS])
    own, power = values[:, : len(OWN)], values[:, POWER]
    # With power alone, a flat top at a high level is more likely clipping.
    high = power > _CLIPS_FROM * readings.plant.inverters[column].dc_kw
    clipping = high & np.isnan(own[:, 1:]).all(axis=1)
    own[frozen(readings, own) & (power > 0) & ~clipping] = np.nan
    for place in IRRADIANCES:
        stuck = frozen(readings, values[:, [place]]) & (values[:, place] > _DUSK)
        values[stuck, place] = np.nan

    night, day = readings.elevation <= 0, readings.day_numbers
    daylight_known = readings.day_sums(~np.isnan(values) & ~night[:, None])
    complete = divide(daylight_known, readings.day_sums(~night)[:, None])[day]
    # Many loggers write no rows at night.
    for signal in DARK_AT_NIGHT:
        values[night & np.isnan(values[:, signal]) & (complete[:, signal] > 0), signal] = 0
    values[~(complete[:, POWER] >= MIN_DAYLIGHT_KNOWN)] = np.nan
    return values


def module_line(values: np.ndarray, irradiance: np.ndarray) -> np.ndarray:
    """Module over air temperature where the sun adds nothing, in kelvin."""
    return measured.fit_line(*(values[irradiance <= _UNHEATED][:, [AIR, MODULE]].T + KELVIN))


def trend_before(means: np.ndarray, rows: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """The moving average of the daily means before each of `rows`; `unknown` fills their gaps."""
    filled = np.where(np.isnan(means), unknown, means)
    windows = [filled[row - TREND_DAYS : row].mean(axis=0) for row in rows]
    return np.reshape(windows, (len(rows), len(SIGNALS)))


def detrended_history(
    readings: Readings, part: Part, values: np.ndarray, nominal: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Detrended by the nominal days among the readings themselves; and the last day's trend."""
    means = readings.day_means(np.where(np.reshape(nominal, (-1, 1)), values, np.nan))
    table = pd.DataFrame(means, pd.DatetimeIndex(readings.days))
    trend = table.rolling(f"{TREND_DAYS}D").mean().ffill().bfill().to_numpy()
    last = trend[-1] if len(trend) else np.full(len(SIGNALS), np.nan)
    return detrended(readings, part, values, trend), last


def detrended(readings: Readings, part: Part, values: np.ndarray, trend: np.ndarray) -> np.ndarray:
    found = values - np.where(TRENDING, trend, 0)[readings.day_numbers]
    # In kelvin: the printed °C divides by zero at freezing.
    unheated = np.polyval(part["module_line"], values[:, AIR] + KELVIN)
    found[:, MODULE] = divide(values[:, MODULE] + KELVIN, unheated) - 1
    return found


def standardised(part: Part, values: np.ndarray) -> np.ndarray:
    used = part["used"].astype(bool)
    return (values[:, used] - part["centre"][used]) / part["scale"][used]
