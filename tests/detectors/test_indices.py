from datetime import date

import numpy as np
import pytest
from tests.support.detectors import grid

from heliowatch.detectors import indices


def midday(value):
    """That value from 10:00 to 15:00, else zero."""
    return lambda interval: np.where((interval % 96 >= 40) & (interval % 96 < 60), value, 0)


def test_performance_ratio_and_its_correction():
    readings = grid(power_ac=midday(60), poa_global=midday(800), temp_air=midday(30))
    totals = indices.totals(readings)
    gamma = readings.plant.inverters[0].gamma_pdc
    assert (totals.energy, totals.insolation) == (300, 4)
    assert totals.performance_ratio() == pytest.approx(300 / (100 * 4))
    assert totals.temp_cell == pytest.approx(30 + 25)
    assert totals.correction(np.array([45.0])) == pytest.approx(1 + 10 * gamma)
    assert totals.correction(np.array([45.0])) < 1


def test_a_gap_in_power_does_not_lower_the_ratio():
    def gappy(interval):
        return np.where(interval // 4 == 12, np.nan, midday(60)(interval))

    totals = indices.totals(grid(power_ac=gappy, poa_global=midday(800)))
    assert totals.performance_ratio() == pytest.approx(0.75)


def test_the_reference_temperature_is_weighted_by_irradiance():
    def light(interval):
        return midday(800)(interval) / np.where(interval < 96, 1, 4)

    totals = indices.totals(grid(2, power_ac=midday(1), poa_global=light, temp_air=midday(20)))
    reference = totals.reference_temperature(np.ones((2, 1), bool))
    assert reference == pytest.approx((4 * 45 + 1 * 26.25) / 5)


def test_clearness_index_agrees_with_the_papers_formulas():
    readings = grid(first=date(2024, 6, 20), ghi=midday(900))
    n, latitude = 172, np.radians(readings.plant.latitude)
    declination = np.radians(23.45 * np.sin(2 * np.pi * (n - 81) / 365))
    sunset = np.arccos(-np.tan(latitude) * np.tan(declination))
    shape = np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    shape += sunset * np.sin(latitude) * np.sin(declination)
    above = 24 / np.pi * 1367 * (1 + 0.034 * np.cos(2 * np.pi * n / 365)) * shape
    assert indices.clearness_index(readings) == pytest.approx(4500 / above, rel=0.01)


def test_variability_index_is_the_mean_step_of_squared_efficiency():
    readings = grid(
        power_ac=lambda interval: np.where(interval % 2, 40, 30), poa_global=midday(500)
    )
    assert indices.variability_index(readings) == pytest.approx(0.8**2 - 0.6**2)


def test_estimation_error_is_finite_in_an_outage():
    error = indices.estimation_error(np.array([100.0, 100.0]), np.array([80.0, 0.0]))
    assert error.tolist() == [0.25, 10]
