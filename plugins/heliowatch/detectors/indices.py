"""Daily indices of performance and of the sky (Energies 13(17) 4584, sections 2 and 3).

Arrays are days by inverters.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.detectors import measured
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.physics.power import cell_temperature, ratings
from heliowatch.physics.sun import on_arrays
from heliowatch.util.robust import divide

MIN_DAYLIGHT_KNOWN = 0.5
_SUNLIT = 100
"""W/m²."""


@dataclass(frozen=True)
class Totals:
    """Sums over the intervals in which both power and irradiance are known; NaN on a sparse day."""

    energy: np.ndarray
    """kWh."""
    insolation: np.ndarray
    """kWh/m² in the plane of the array."""
    temp_cell: np.ndarray
    """°C by the NOCT formula, weighted by irradiance."""
    rating: np.ndarray
    gamma: np.ndarray

    def performance_ratio(self) -> np.ndarray:
        """Energy over rating times insolation (IEC 61724-1). A day without sun is NaN."""
        return divide(self.energy, self.rating * self.insolation)

    def correction(self, reference: np.ndarray) -> np.ndarray:
        """1 + γ (T_cell − T_ref): under 1 on a day hotter than the reference."""
        return 1 + self.gamma * (self.temp_cell - reference)

    def reference_temperature(self, chosen: np.ndarray) -> np.ndarray:
        """Each inverter's irradiance-weighted mean cell temperature over the chosen days."""
        weight = np.where(chosen, self.insolation, np.nan)
        return divide(np.nansum(weight * self.temp_cell, axis=0), np.nansum(weight, axis=0))


def totals(readings: Readings) -> Totals:
    irradiance, power = measured.irradiance(readings), readings.values("power_ac").clip(0)
    daylight = readings.elevation[:, None] > 0
    both = ~np.isnan(irradiance + power) & daylight
    known = divide(readings.day_sums(both), readings.day_sums(daylight))

    def total(values: np.ndarray) -> np.ndarray:
        sums = readings.day_sums(np.where(both, values, 0)) * INTERVAL_HOURS
        return np.where(known >= MIN_DAYLIGHT_KNOWN, sums, np.nan)

    heat = irradiance * cell_temperature(irradiance, readings.values("temp_air"))
    return Totals(
        energy=total(power),
        insolation=total(irradiance) / 1000,
        temp_cell=divide(total(heat), total(irradiance)),
        rating=ratings(readings.plant),
        gamma=np.array([inverter.gamma_pdc for inverter in readings.plant.inverters]),
    )


def clearness_index(readings: Readings) -> np.ndarray:
    """The day's irradiation on level ground over that above the atmosphere.

    Without a level sensor, the array's share of its clear-sky irradiation stands in for the
    ground's: a tilted sensor by itself would give more than 1 in winter.
    """
    sun, irradiance = readings.sun, measured.irradiance(readings)

    def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        both = ~np.isnan(top + bottom)
        return divide(*(readings.day_sums(np.where(both, v, 0)) for v in (top, bottom)))

    above, clear = (sun[name].to_numpy()[:, None] for name in ("extra_ghi", "clear_ghi"))
    level = ratio(readings.values("ghi").clip(0), above)
    tilted = ratio(irradiance, on_arrays(readings.plant, sun)) * ratio(clear, above)
    return np.where(np.isnan(level), tilted, level)


def variability_index(readings: Readings) -> np.ndarray:
    """The mean of |η_k² − η_k−1²| over the sunlit intervals, η being AC output over DC input.

    The input is what the irradiance offers the array, so a dead inverter has 0, not 0/0.
    """
    irradiance = measured.irradiance(readings)
    offered = np.where(irradiance > _SUNLIT, ratings(readings.plant) * irradiance / 1000, np.nan)
    efficiency = readings.values("power_ac").clip(0) / offered
    return readings.day_means(np.abs(readings.change(efficiency**2)))


def estimation_error(estimated: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """(estimated − measured) / measured, at most 10: in an outage the print divides by zero."""
    return divide(estimated - energy, np.maximum(energy, estimated / 10))
