"""Learn each inverter's healthy behaviour from its history."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np

from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation import battery, electrical, geometry, limits, screening, status
from heliowatch.expectation.conditions import sky_over
from heliowatch.expectation.model import FEATURES, STOPPED, TOO_DIM
from heliowatch.expectation.predictors import clear_days, pairs
from heliowatch.expectation.predictors.outlook import Outlook
from heliowatch.expectation.reference import neighbours
from heliowatch.expectation.reference.clock import on_solar_time
from heliowatch.expectation.reference.irradiance import monthly_air
from heliowatch.physics.power import rated_power, ratings_by_day
from heliowatch.physics.sun import on_arrays, orientation
from heliowatch.util.robust import divide, log, quantile

_LEAST_INTERVALS = 150
_BRIGHT = 200
_IMPOSSIBLE_YIELD = 2.5
_LEAST_NEIGHBOUR_DAYS, _PLANE_DAYS = 7, 80


def fit(history: History, seed: int) -> Model:
    healthy, usual_air = history.healthy_slots(), monthly_air(history.readings)
    readings = on_solar_time(history.readings)
    hybrids = battery.hybrids(readings)
    readings = status.add_status(battery.without_batteries(readings, hybrids), {})
    layout = geometry.estimate(readings, healthy & ~status.says_held_back(readings))
    settings: dict[str, Any] = asdict(layout)
    settings |= {"neighbours": _neighbours(readings, layout), "hybrids": hybrids}
    sky = sky_over(readings, settings, usual_air)
    readings, plant = sky.readings, sky.readings.plant

    output, irradiance = readings.values("pv_power"), readings.values("light")
    dc_kw, ac_kw = ratings_by_day(plant, readings.day)
    rated = rated_power(plant, irradiance, readings.values("temp_cell"), dc_kw)
    factor = divide(output, np.where(irradiance > TOO_DIM / 4, rated, np.nan))
    bright = np.where(irradiance > _BRIGHT, factor, np.nan)
    codes = status.learn(readings, divide(bright, quantile(bright, 0.75)))
    learnable = healthy & (output > 0) & ~(factor > _IMPOSSIBLE_YIELD)
    learnable &= ~status.says_held_back(status.add_status(readings, codes))
    # History may hold outages that nobody recorded.
    learnable &= ~(factor < STOPPED) & ~(readings.values("stopped_share") > 0)
    clipping = _clipping_levels(output, learnable & (dc_kw == dc_kw[-1:]) & (ac_kw == ac_kw[-1:]))
    free = learnable & (output < 0.98 * np.minimum(clipping, ac_kw))
    free &= ~screening.under_a_limit(readings, np.where(free, factor, np.nan))
    free &= ~screening.unlike_other_days(readings, np.where(free, factor, np.nan))

    voltage, temperature = log(readings.values("voltage_dc")), readings.values("temp_inverter")
    voltage_terms = electrical.voltage_terms(readings)
    temperature_terms = electrical.temperature_terms(readings, readings.values("power_ac"))
    arrays = {"usual_air": usual_air}
    sources: dict[str, list[list[str]]] = {}
    for column, inverter in enumerate(plant.inverters):
        rows = free[:, column]
        if (
            rows & (output[:, column] > pairs.BRIGHT / 2 * dc_kw[:, column])
        ).sum() < _LEAST_INTERVALS / 2:
            continue
        production = np.where(rows, output[:, column], np.nan)[sky.rows]
        outlook = Outlook(sky, column, pairs.choose(sky, column, production), sky.dc_kw[:, column])
        usual = quantile(np.where(rows, bright[:, column], np.nan), 0.6)
        unshaded = rows & (factor[:, column] > 0.9 * usual) & (irradiance[:, column] > TOO_DIM)
        peak = np.quantile(output[learnable[:, column], column], 0.998)
        days = np.count_nonzero(np.bincount(readings.day_numbers[rows]))
        parts = {
            "levels": np.array([usual, clipping[column], peak, days, inverter.dc_kw]),
            **_predictors(outlook, production, history),
            "voltage": electrical.fit_inverter(
                voltage_terms, voltage, unshaded.nonzero()[0], column
            ),
            "temperature": electrical.fit_inverter(
                temperature_terms, temperature, rows.nonzero()[0], column
            ),
        }
        arrays |= {f"{len(sources)}.{name}": one for name, one in parts.items() if one is not None}
        sources[inverter.id] = [[*source] for source in outlook.sources]
    used = [name for own in sources.values() for signal, name in own if signal == "neighbour"]
    settings |= {
        "neighbours": {name: settings["neighbours"][name] for name in used},
        # Neighbours follow in their order, since their ids are those of plants.
        "sources": {
            name: [one for one in own if one[0] != "neighbour"] for name, own in sources.items()
        },
        "status": codes,
        "until": str(max(readings.days, default=date.min)),
    }
    return Model(FEATURES, [*sources], settings, arrays)


def _predictors(
    outlook: Outlook, production: np.ndarray, history: History
) -> dict[str, np.ndarray]:
    sky = outlook.sky
    clear = clear_days.clear_intervals(outlook, production)
    always = np.ones(len(sky.declination), bool)
    healthy = [
        history.healthy[one.name] if one.signal == "peer" else always for one in outlook.sources
    ]
    learned = pairs.learn(outlook, production, clear, np.array([*healthy, always]).T)
    sunny = (
        sky.day_sums(1.0 * (~np.isnan(production) & ~(outlook.clearness < 0.7)))
        >= pairs.LEAST_INTERVALS
    )
    return learned._asdict() | {
        "ratio": learned.ratio.astype(np.float16),
        "error": learned.error.astype(np.float16),
        "seen": np.unique(sky.declination[sunny].round()),
    }


def _clipping_levels(output: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each inverter's, from those intervals; infinite if it has none."""
    return np.array(
        [
            limits.clipping_level(output[own, column]) if own.sum() >= _LEAST_INTERVALS else np.inf
            for column, own in enumerate(rows.T)
        ]
    )


def _neighbours(readings: Readings, layout: geometry.Geometry) -> dict[str, dict[str, Any]]:
    """Each one's plane, clock and peak as a share of the clear sky, from its production alone."""
    found, plant = {}, geometry.applied(readings.plant, layout.planes)
    for name in neighbours.offered(readings) if neighbours.would_help(readings) else ():
        lag = neighbours.lag(readings, name)
        seen = neighbours.in_step(readings, name, lag)[:, None]
        days = readings.day[readings.day_starts][readings.day_sums(seen > _BRIGHT)[:, 0] > 0]
        if len(days) < _LEAST_NEIGHBOUR_DAYS:
            continue
        array = geometry.one_array(readings.plant, None)
        alone = replace(
            readings, plant=array, devices=array.inverter_ids, signals={"pv_power": seen}
        )
        # Some spells of five days from every season are enough, and far quicker.
        alone = alone.on(
            days[np.arange(len(days)) // 5 % (1 + len(days) // _PLANE_DAYS) == 0].tolist()
        )
        seen = alone.values("pv_power")
        # How it differs from the plant cannot be told while the plant's own plane is a guess.
        telling = np.where((seen[:, 0] > 0) & (not layout.guessed), seen[:, 0], np.nan)
        plane = geometry.plane_beside(alone, telling, orientation(plant, plant.inverters[0]))
        clear = np.where(seen > 0, on_arrays(geometry.one_array(array, plane), alone.sun), np.nan)
        peak = quantile(divide(alone.day_sums(seen + 0 * clear), alone.day_sums(clear)), 0.95)[0]
        if peak > 0:
            found[name] = {"plane": plane, "peak": float(peak), "lag": lag}
    return found
