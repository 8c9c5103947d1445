"""Learn each inverter's healthy behaviour from its history."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np

from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation import (
    battery,
    coverage,
    electrical,
    geometry,
    neighbours,
    power,
    screening,
    status,
)
from heliowatch.expectation.model import STOPPED, TOO_DIM
from heliowatch.expectation.reference.clock import on_solar_time
from heliowatch.expectation.reference.irradiance import add_light, monthly_air
from heliowatch.physics.power import ratings_by_day
from heliowatch.util.robust import divide, log, quantile


def fit(history: History, seed: int) -> Model:
    healthy, usual_air = history.healthy_slots(), monthly_air(history.readings)
    readings = on_solar_time(history.readings)
    hybrids = battery.hybrids(readings)
    readings = status.add_status(battery.without_batteries(readings, hybrids), {})
    found = geometry.estimate(readings, healthy & ~status.says_held_back(readings))
    readings = replace(readings, plant=geometry.applied(readings.plant, found.planes))
    near = neighbours.learn(readings, healthy & ~status.says_held_back(readings))
    readings = neighbours.add_neighbours_light(readings, near)
    readings = add_light(readings, usual_air, found.sensors, near.settings.get("satellite_gain", 1))

    given = power.conditions(readings)
    output, light = readings.values("pv_power"), readings.values("light")
    factor = np.where(given.lit, divide(output, given.rated), np.nan)
    bright = np.where(light > 200, factor, np.nan)
    codes = status.learn(readings, divide(bright, quantile(bright, 0.75)))
    learnable = healthy & (factor < 2.5)
    learnable &= ~status.says_held_back(status.add_status(readings, codes))
    # History may hold outages that nobody recorded.
    learnable &= (factor > STOPPED) | (light < 100)
    ceilings = _ceilings(readings, learnable)
    clipped = output >= 0.98 * np.minimum(ceilings, ratings_by_day(readings.plant, readings.day)[1])
    free = np.where(learnable & ~clipped, factor, np.nan)
    learnable &= ~screening.under_a_limit(readings, free)
    learnable &= ~screening.unlike_other_days(readings, np.where(learnable, free, np.nan))
    factor = factor / screening.soiling_ratio(readings, np.where(learnable, free, np.nan))

    voltage, temperature = log(readings.values("voltage_dc")), readings.values("temp_inverter")
    voltage_terms = electrical.voltage_terms(readings)
    temperature_terms = electrical.temperature_terms(readings, readings.values("power_ac"))
    sunny = light > 0.7 * readings.values("clear_light")
    sky_cells = coverage.cells_of(readings)
    learned: list[str] = []
    arrays, row_shade = {"usual_air": usual_air, **near.arrays}, {}
    for column, inverter in enumerate(readings.plant.inverters):
        rows = learnable[:, column]
        if (rows & (light[:, column] > TOO_DIM)).sum() < power.MIN_SLOTS:
            continue
        peak = np.quantile(output[rows, column], 0.998)
        unclipped = rows & ~clipped[:, column]
        seen = coverage.distances(sky_cells, rows & sunny[:, column])
        rows = unclipped if unclipped.sum() >= power.MIN_SLOTS / 2 else rows
        best = rows & (light[:, column] >= np.median(light[rows, column]))
        usual = np.quantile(factor[best, column], 0.6)
        unshaded = rows & (factor[:, column] > 0.9 * usual) & (light[:, column] > TOO_DIM)
        days = np.count_nonzero(np.bincount(readings.day_numbers[rows]))
        features, target = given.features[rows, column], factor[rows, column]
        parts = {
            "levels": np.array([usual, ceilings[column], peak, days, inverter.dc_kw]),
            **power.fit_factor(features, target, seed),
            "coverage": seen,
            "voltage": electrical.fit_inverter(
                voltage_terms, voltage, unshaded.nonzero()[0], column
            ),
            "temperature": electrical.fit_inverter(
                temperature_terms, temperature, rows.nonzero()[0], column
            ),
        }
        arrays |= {
            f"{len(learned)}.{name}": part for name, part in parts.items() if part is not None
        }
        learned.append(inverter.id)
        if angle := power.row_shade_angle(features, target / usual):
            row_shade[inverter.id] = angle
    settings: dict[str, Any] = asdict(found) | {"row_shade": row_shade, **near.settings}
    settings |= {
        "hybrids": hybrids,
        "status": codes,
        "until": str(max(readings.days, default=date.min)),
    }
    return Model(power.FEATURES, learned, settings, arrays)


def _ceilings(readings: Readings, learnable: np.ndarray) -> np.ndarray:
    """Each inverter's clipping level since its ratings last changed; infinite if it has none."""
    dc_kw, ac_kw = ratings_by_day(readings.plant, readings.day)
    rows = learnable & (dc_kw == dc_kw[-1:]) & (ac_kw == ac_kw[-1:])
    output = readings.values("pv_power")
    return np.array(
        [
            power.clipping_level(output[own, column]) if own.sum() >= power.MIN_SLOTS else np.inf
            for column, own in enumerate(rows.T)
        ]
    )
