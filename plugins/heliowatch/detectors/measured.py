"""The inputs of the published methods: measured, or derived by the papers' own formulas."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.physics.power import cell_temperature
from heliowatch.physics.sun import on_arrays
from heliowatch.util.robust import median


def irradiance(readings: Readings) -> np.ndarray:
    """W/m² in each array's plane: measured there, else transposed from `ghi`, else NaN."""
    found = readings.values("poa_global")
    if "ghi" in readings.signals and np.isnan(found).any():
        ghi = median(readings.values("ghi"), axis=1)
        found = np.where(np.isnan(found), on_arrays(readings.plant, readings.sun, ghi), found)
    return found.clip(0)


def module_temperature(readings: Readings, poa: np.ndarray) -> np.ndarray:
    """In °C, intervals by inverters: measured, else from the air's by the NOCT formula."""
    found = readings.values("temp_module")
    return np.where(np.isnan(found), cell_temperature(poa, readings.values("temp_air")), found)


def fit_line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Least-squares slope and intercept over the known pairs; NaN if they fix no line."""
    known = ~np.isnan(x + y)
    if known.sum() < 2 or np.ptp(x[known]) < 1e-6:
        return np.full(2, np.nan)
    return np.polyfit(x[known], y[known], 1)
