"""What the modules' ratings promise. Arrays are intervals by inverters."""

import numpy as np

from heliowatch.domain.site import Site

NOCT = 45.0
TYPICAL_YIELD = 0.87
"""AC output of a healthy system as a share of its modules' rating."""


def ratings(plant: Site) -> np.ndarray:
    """Each inverter's `dc_kw`."""
    return np.array([inverter.dc_kw for inverter in plant.inverters])


def ratings_by_day(plant: Site, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `dc_kw` and `ac_kw` in force on each of `days`; `ac_kw` is infinite where unknown."""
    dc = np.tile(ratings(plant), (len(days), 1))
    ac = np.tile([inverter.ac_kw or np.inf for inverter in plant.inverters], (len(days), 1))
    for column, inverter in enumerate(plant.inverters):
        for rating in sorted(inverter.ratings, key=lambda rating: rating.since):
            later = days >= np.datetime64(rating.since)
            dc[later, column] = rating.dc_kw
            if rating.ac_kw:
                ac[later, column] = rating.ac_kw
    return dc, ac


def cell_temperature(irradiance: np.ndarray, temp_air: np.ndarray) -> np.ndarray:
    """T_air + (NOCT − 20) / 800 · G in °C (Ross 1981); 20 °C stands in for unknown air."""
    import pvlib  # Validation needs the ratings alone, and is spared this import.

    return pvlib.temperature.ross(irradiance, np.nan_to_num(temp_air, nan=20.0), noct=NOCT)


def rated_power(
    plant: Site, irradiance: np.ndarray, temp_cell: np.ndarray, dc_kw: np.ndarray | None = None
) -> np.ndarray:
    """dc_kw · G / 1000 · (1 + γ (T_cell − 25)) in kW (PVWatts)."""
    import pvlib

    gamma = np.array([inverter.gamma_pdc for inverter in plant.inverters])
    rating = ratings(plant) if dc_kw is None else dc_kw
    return pvlib.pvsystem.pvwatts_dc(irradiance, temp_cell, rating, gamma)
