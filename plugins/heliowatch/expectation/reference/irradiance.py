"""The irradiance and the cell temperature of each array, with nothing learned of its shade."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.expectation.reference.series import Reference, References
from heliowatch.physics.power import cell_temperature
from heliowatch.physics.sun import on_arrays, orientation_groups
from heliowatch.util.robust import median, quantile

_BETTER_ARRAYS = 0.7
"""Faults and soiling only lower production, so this quantile of the arrays shows the sky."""
_IMPLAUSIBLE_KELVIN = 25


def in_plane(references: References) -> np.ndarray:
    """Intervals by inverters, in W/m²: as the sensors measured it, or else as it is implied."""
    readings, sources = references.readings, references.sources
    found = np.full(references.own_clear.shape, np.nan)
    sensors = [column for column, one in enumerate(sources) if not one.is_array]
    arrays = [column for column, one in enumerate(sources) if one.is_array]
    for group in orientation_groups(readings.plant):
        implied = quantile(
            references.on_array(group[0], arrays), _BETTER_ARRAYS if len(arrays) > 2 else 1, axis=1
        )
        measured = _measured(references, group[0], sensors)
        for inverter in group:
            kinds = np.array([references.kind(inverter, column) for column in sensors], int)
            own, other, satellite = (
                median(measured[:, kinds == kind], axis=1)
                for kind in (Reference.OWN_SENSOR, Reference.OTHER_SENSOR, Reference.SATELLITE)
            )
            for stand_in in other, implied, satellite:
                own = np.where(np.isnan(own), stand_in, own)
            found[:, inverter] = own.clip(0)
    return found


def _measured(references: References, inverter: int, columns: list[int]) -> np.ndarray:
    """Horizontal irradiance is transposed as performance ratios usually do it."""
    readings, measured = references.readings, references.on_array(inverter, columns)
    array = readings.plant.model_copy(update={"inverters": [readings.plant.inverters[inverter]]})
    for place, column in enumerate(columns):
        if references.sources[column].signal == "ghi":
            ghi = references.values[:, column]
            measured[:, place] = on_arrays(array, readings.sun, ghi)[:, 0] + 0 * ghi
    return measured


def monthly_air(readings: Readings) -> np.ndarray:
    """The median daytime air temperature of each calendar month; NaN if none was measured."""
    air = median(readings.values("temp_air"), axis=1)
    months = np.where(readings.elevation > 10, _month(readings), -1)
    return np.array([median(air[months == month]) for month in range(12)])


def cell_temperatures(
    readings: Readings, irradiance: np.ndarray, usual_air: np.ndarray
) -> np.ndarray:
    """The measured module temperature in °C, unless it is far from what air and irradiance allow.

    `usual_air` is each month's daytime temperature, which stands in for a failed thermometer.
    """
    air, module = readings.values("temp_air"), readings.values("temp_module")
    usual = usual_air[_month(readings), None]
    modelled = cell_temperature(irradiance, np.where(np.isnan(air), usual, air))
    implausible = ~np.isnan(air) & (np.abs(module - modelled) > _IMPLAUSIBLE_KELVIN)
    return np.where(np.isnan(module) | implausible, modelled, module)


def _month(readings: Readings) -> np.ndarray:
    days = readings.day[readings.day_starts]
    return (days.astype("datetime64[M]").astype(int) % 12)[readings.day_numbers]
