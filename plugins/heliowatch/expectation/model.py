"""Apply a model to a day: what each inverter should have done."""

from dataclasses import replace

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
    status,
)
from heliowatch.expectation.reference.clock import on_solar_time
from heliowatch.expectation.reference.irradiance import add_light, is_distant
from heliowatch.expectation.reference.peers import shared_part
from heliowatch.physics.power import ratings, ratings_by_day
from heliowatch.physics.sun import orientation_groups
from heliowatch.util.robust import divide, log

STOPPED = 0.04
"""Output under this share of the expected is no output: even deep shade leaves more."""
TOO_DIM = 80.0
_SHADED = 0.8
_TOO_NOISY = 0.09
_WHOLE_YEAR = 250
"""Days of training from which a model without a map of the sky has seen every season."""


def expect(model: Model, readings: Readings) -> Readings:
    """Add what each inverter should have done. Each day is treated on its own.

    Beside the signals of `add_light`, `add_neighbours_light`, `add_status`, `on_solar_time` and
    `without_batteries`, all slots by inverters:

    | `model_power`, `model_voltage`, `model_temp` | Healthy values under `light` |
    | `scatter` | The model's usual relative error; NaN where too dim or shaded to judge |
    | `clipped` | True where a healthy inverter would be at its limit |
    | `usual_yield`, `peak_power`, `days_learned` | Of the training: output over rating, its top |
    | `unseen` | Degrees from the nearest sun position that was learned in sunshine |
    | `plane` | Equal for arrays that face the same way |
    | `misplaced_sensor` | Slots by devices: True for a sensor in another plane than its arrays |
    | `expected_power` | `model_power`, corrected by the peers |
    | `power_ratio`, `voltage_ratio`, `current_ratio`, `temp_excess` | Residuals, likewise |
    """
    readings = _add_model_values(model, readings)
    output = readings.values("pv_power")
    judged = ~np.isnan(readings.values("scatter")) & ~readings.values("clipped")
    running = judged & (output > STOPPED * readings.values("model_power"))

    def corrected(residual: np.ndarray) -> np.ndarray:
        return np.where(judged, residual - shared_part(readings, residual, running), np.nan)

    weather = shared_part(readings, log(divide(output, readings.values("model_power"))), running)
    expected = readings.values("model_power") * np.exp(weather)
    power_ratio = np.where(judged, divide(output, expected), np.nan)
    voltage = log(divide(readings.values("voltage_dc"), readings.values("model_voltage")))
    voltage_ratio = np.exp(corrected(voltage))
    return readings.with_signals(
        expected_power=expected,
        power_ratio=power_ratio,
        voltage_ratio=voltage_ratio,
        current_ratio=power_ratio / voltage_ratio,
        temp_excess=corrected(readings.values("temp_inverter") - readings.values("model_temp")),
    )


def error(model: Model, recent: History) -> float:
    """The mean miss in AC power on healthy daylight slots, as a share of the rating."""
    readings = _add_model_values(model, recent.readings)
    miss = np.abs(readings.values("pv_power") - readings.values("model_power"))
    counted = recent.healthy_slots() & (readings.values("light") > TOO_DIM) & ~np.isnan(miss)
    return float((miss / ratings(readings.plant))[counted].mean()) if counted.any() else np.nan


def _add_model_values(model: Model, readings: Readings) -> Readings:
    plant, settings = readings.plant, model.settings
    readings = battery.without_batteries(on_solar_time(readings), settings.get("hybrids", ()))
    readings = status.add_status(readings, settings.get("status", {}))
    readings = replace(readings, plant=geometry.applied(plant, settings.get("planes", {})))
    usual_air = model.arrays.get("usual_air", np.full(12, np.nan))
    readings = neighbours.add_neighbours_light(readings, model)
    readings = add_light(
        readings, usual_air, settings.get("sensors", {}), settings.get("satellite_gain", 1)
    )
    given = power.conditions(readings)
    factor, scatter = np.full((2, *given.lit.shape), np.nan)
    usual, clips_at, peak, days = (np.full(given.lit.shape[1], np.nan) for _ in range(4))
    unseen, sky_cells = np.full(given.lit.shape, coverage.FAR), coverage.cells_of(readings)
    known = len(model.features) or None
    learned = [_arrays_of(model, inverter) for inverter in readings.plant.inverter_ids]
    for column, inverter in enumerate(readings.plant.inverters):
        arrays, lit = learned[column], given.lit[:, column]
        if lit.any():
            predicted = power.predict_factor(arrays, given.features[lit, column, :known])
            factor[lit, column], scatter[lit, column] = predicted
        if arrays:
            usual[column], clips_at[column], peak[column], days[column], rating = arrays["levels"]
            # Correcting a rating in fleet.yaml does not change what the inverter makes.
            factor[:, column] *= rating / inverter.dc_kw
            usual[column] *= rating / inverter.dc_kw
            if "coverage" in arrays:
                unseen[:, column] = arrays["coverage"].take(sky_cells)
            elif days[column] > _WHOLE_YEAR:
                unseen[:, column] = 0

    # What was learned of an inverter's size holds until its ratings change.
    dc_kw, ac_kw = ratings_by_day(plant, readings.day)
    dc_then, ac_then = ratings_by_day(plant, np.array([settings.get("until", 0)], "datetime64[D]"))
    as_learned = np.where((dc_kw == dc_then) & (ac_kw == ac_then), 1, np.nan)
    ceiling = np.fmin(ac_kw, clips_at * as_learned)
    plane = np.zeros(len(usual))
    for number, group in enumerate(orientation_groups(readings.plant)):
        plane[group] = number
    misplaced = np.isin(readings.devices, settings.get("misplaced", []))
    light = readings.values("light")
    unclipped = np.where(given.lit, factor, 0) * given.rated
    unclipped[readings.elevation <= 0] = 0
    noisy = (scatter > _TOO_NOISY) & ~is_distant(readings)
    unfit = (light < TOO_DIM) | (factor < _SHADED * usual) | noisy
    healthy = np.minimum(unclipped, ceiling)
    # Part of the heat comes with the sun, so an inverter that makes too little need not be cooler.
    load = np.fmax(readings.values("power_ac"), healthy)
    voltage, temperature = np.full((2, *light.shape), np.nan)
    if (lines := _lines(learned, "voltage")) is not None:
        voltage = np.exp(electrical.apply_lines(lines, electrical.voltage_terms(readings)))
    if (lines := _lines(learned, "temperature")) is not None:
        temperature = electrical.apply_lines(lines, electrical.temperature_terms(readings, load))
    return replace(readings, plant=plant).with_signals(
        model_power=healthy,
        model_voltage=voltage,
        model_temp=temperature,
        scatter=np.where(unfit, np.nan, scatter),
        clipped=unclipped > 0.97 * ceiling,
        usual_yield=np.broadcast_to(usual, light.shape),
        days_learned=np.broadcast_to(np.nan_to_num(days), light.shape),
        peak_power=peak * as_learned,
        unseen=unseen,
        plane=np.broadcast_to(plane, light.shape),
        misplaced_sensor=np.broadcast_to(misplaced, (len(light), len(misplaced))),
    )


def _lines(learned: list[dict[str, np.ndarray]], name: str) -> np.ndarray | None:
    """Inverters by terms, NaN for one without such a line; None if none has one."""
    some = next((arrays[name] for arrays in learned if name in arrays), None)
    return None if some is None else np.array([one.get(name, some * np.nan) for one in learned])


def _arrays_of(model: Model, inverter: str) -> dict[str, np.ndarray]:
    if inverter not in model.inverters:
        return {}
    number = model.inverters.index(inverter)
    names = ("levels", "factor", "scatter", "coverage", "voltage", "temperature")
    return {
        name: model.arrays[key] for name in names if (key := f"{number}.{name}") in model.arrays
    }
