"""Learning each inverter's healthy behaviour, and applying it to a day."""

import numpy as np

from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation import electrical, power
from heliowatch.expectation.light import add_light, monthly_air
from heliowatch.expectation.peers import shared_part
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, log

STOPPED = 0.04
"""Output under this share of the expected is no output: even deep shade leaves more."""
_SHADED = 0.8
_TOO_NOISY = 0.09
_TOO_DIM = 80.0


def fit(history: History, seed: int) -> Model:
    usual_air = monthly_air(history.readings)
    readings = add_light(history.readings, usual_air)
    given = power.conditions(readings)
    output, light = readings.values("power_ac"), readings.values("light")
    factor = divide(output, given.rated)
    learnable = history.healthy_slots() & given.lit & (factor < 2.5)
    # History may hold outages that nobody recorded.
    learnable &= (factor > STOPPED) | (light < 100)
    voltage = log(readings.values("voltage_dc"))
    voltage_terms = electrical.voltage_terms(readings)
    temperature_terms = electrical.temperature_terms(readings, output)

    learned: list[str] = []
    arrays = {"usual_air": usual_air}
    for column, inverter in enumerate(readings.plant.inverters):
        rows = learnable[:, column]
        if (rows & (light[:, column] > _TOO_DIM)).sum() < power.MIN_SLOTS:
            continue
        made = output[rows, column]
        ceiling = min(power.clipping_level(made), inverter.ac_kw or np.inf)
        free = rows & (output[:, column] < 0.98 * ceiling)
        rows = free if free.sum() >= power.MIN_SLOTS / 2 else rows
        bright = rows & (light[:, column] >= np.median(light[rows, column]))
        usual = np.quantile(factor[bright, column], 0.6)
        unshaded = rows & (factor[:, column] > 0.9 * usual) & (light[:, column] > _TOO_DIM)
        days = len(np.unique(readings.day[rows]))
        parts = {
            "levels": np.array([usual, ceiling, np.quantile(made, 0.998), days, inverter.dc_kw]),
            **power.fit_factor(given.features[rows, column], factor[rows, column], seed),
            "voltage": electrical.fit_line(
                voltage_terms[unshaded, column], voltage[unshaded, column]
            ),
            "temperature": electrical.fit_line(
                temperature_terms[rows, column], readings.values("temp_inverter")[rows, column]
            ),
        }
        arrays |= {
            f"{len(learned)}.{name}": part for name, part in parts.items() if part is not None
        }
        learned.append(inverter.id)
    return Model(features=power.FEATURES, inverters=learned, arrays=arrays)


def expect(model: Model, readings: Readings) -> Readings:
    """Add what each inverter should have done. Each day is treated on its own.

    Beside the signals of `add_light`, all slots by inverters:

    | `model_power`, `model_voltage`, `model_temp` | Healthy values under `light` |
    | `scatter` | The model's usual relative error; NaN where too dim or shaded to judge |
    | `clipped` | True where a healthy inverter would be at its limit |
    | `usual_yield`, `peak_power`, `days_learned` | Of the training: output over rating, its top |
    | `expected_power` | `model_power`, corrected by the peers |
    | `power_ratio`, `voltage_ratio`, `current_ratio`, `temp_excess` | Residuals, likewise |
    """
    readings = _add_model_values(model, readings)
    output = readings.values("power_ac")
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
    miss = np.abs(readings.values("power_ac") - readings.values("model_power"))
    counted = recent.healthy_slots() & (readings.values("light") > _TOO_DIM) & ~np.isnan(miss)
    return float((miss / ratings(readings.plant))[counted].mean()) if counted.any() else np.nan


def _add_model_values(model: Model, readings: Readings) -> Readings:
    readings = add_light(readings, model.arrays.get("usual_air", np.full(12, np.nan)))
    given = power.conditions(readings)
    voltage_terms = electrical.voltage_terms(readings)
    factor, scatter, voltage = (np.full(given.lit.shape, np.nan) for _ in range(3))
    usual, ceiling, peak, days = (np.full(given.lit.shape[1], np.nan) for _ in range(4))
    learned = [_arrays_of(model, inverter) for inverter in readings.plant.inverter_ids]
    for column, inverter in enumerate(readings.plant.inverters):
        arrays, lit = learned[column], given.lit[:, column]
        if lit.any():
            predicted = power.predict_factor(arrays, given.features[lit, column])
            factor[lit, column], scatter[lit, column] = predicted
        voltage[:, column] = electrical.apply_line(arrays.get("voltage"), voltage_terms[:, column])
        ceiling[column] = inverter.ac_kw or np.inf
        if arrays:
            usual[column], learned_ceiling, peak[column], days[column], rating = arrays["levels"]
            ceiling[column] = min(ceiling[column], learned_ceiling)
            # Correcting a rating in fleet.yaml does not change what the inverter makes.
            factor[:, column] *= rating / inverter.dc_kw
            usual[column] *= rating / inverter.dc_kw

    light = readings.values("light")
    unclipped = np.where(given.lit, factor, 0) * given.rated
    unclipped[readings.sun["elevation"].to_numpy() <= 0] = 0
    unfit = (light < _TOO_DIM) | (factor < _SHADED * usual) | (scatter > _TOO_NOISY)
    healthy = np.minimum(unclipped, ceiling)
    # Part of the heat comes with the sun, so an inverter that makes too little need not be cooler.
    terms = electrical.temperature_terms(readings, np.fmax(readings.values("power_ac"), healthy))
    temperature = [
        electrical.apply_line(arrays.get("temperature"), terms[:, column])
        for column, arrays in enumerate(learned)
    ]
    return readings.with_signals(
        model_power=healthy,
        model_voltage=np.exp(voltage),
        model_temp=np.column_stack(temperature),
        scatter=np.where(unfit, np.nan, scatter),
        clipped=unclipped > 0.97 * ceiling,
        usual_yield=np.broadcast_to(usual, light.shape),
        days_learned=np.broadcast_to(np.nan_to_num(days), light.shape),
        peak_power=np.broadcast_to(peak, light.shape),
    )


def _arrays_of(model: Model, inverter: str) -> dict[str, np.ndarray]:
    if inverter not in model.inverters:
        return {}
    number = model.inverters.index(inverter)
    names = ("levels", "factor", "scatter", "voltage", "temperature")
    return {
        name: model.arrays[key] for name in names if (key := f"{number}.{name}") in model.arrays
    }
