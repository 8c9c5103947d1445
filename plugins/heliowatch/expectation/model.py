"""Apply a model to a day: what each inverter should have done."""

from dataclasses import replace

import numpy as np

from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation import battery, electrical, first_format, limits, status
from heliowatch.expectation.conditions import sky_over
from heliowatch.expectation.predictors import pairs
from heliowatch.expectation.predictors.estimate import Estimate, estimate
from heliowatch.expectation.predictors.outlook import Outlook, Sky
from heliowatch.expectation.reference import neighbours, region
from heliowatch.expectation.reference.clock import on_solar_time
from heliowatch.expectation.reference.peers import shared_part
from heliowatch.expectation.reference.series import Reference, Source
from heliowatch.physics.power import rated_power, ratings, ratings_by_day
from heliowatch.physics.sun import orientation_groups
from heliowatch.util.robust import divide, log

FEATURES = ("references", "declination", "hour_angle", "sunshine", "temp_cell")
STOPPED = 0.04
"""Output under this share of the expected is no output: even deep shade leaves more."""
TOO_DIM = 80.0
_SHADED = 0.8
_TOO_NOISY = 0.12
_PARTS = ("levels", "voltage", "temperature", "factor", *pairs.Pairs._fields, "seen")


def expect(model: Model, readings: Readings) -> Readings:
    """Add what each inverter should have done. Each day is treated on its own.

    Beside the signals of `sky_over`, `add_status`, `on_solar_time`, `without_batteries` and
    `region.states`, all intervals by inverters:

    | `expected_power`, `expected_error` | From all predictors, in kW, and its relative error |
    | `model_power`, `reference` | The same from the sensors alone, if any; and its source |
    | `scatter` | That one's relative error; NaN where too dim or shaded to judge |
    | `distant` | True where the reference has other clouds, so that one interval says little |
    | `clear_power` | The clear-day envelope, in kW |
    | `clipping_power`, `clipped` | The inverter's own limit, and whether it would be reached |
    | `model_voltage`, `model_temp` | Healthy values under `light` |
    | `usual_yield`, `peak_power`, `days_learned` | Of the training: output over rating, its top |
    | `unseen` | Degrees of declination from the nearest that was learned in sunshine |
    | `on_tracker` | True for an array on trackers, as configured or as learned |
    | `plane` | Equal for arrays that face the same way |
    | `misplaced_sensor` | Intervals by devices: True for a sensor in another plane |
    | `clear_on_sensor` | Intervals by devices: the clear sky in the plane of each sensor |
    | `power_ratio`, `voltage_ratio`, `current_ratio`, `temp_excess` | Residuals |

    Among the daily values, `kinds`, `apart` and `daily_error` are days by inverters by predictors:
    each one's `Reference`, its log ratio to `expected_power`, and its record under that day's sky.
    """
    readings = _add_electrical(model, _add_power(model, readings))
    output = readings.values("pv_power")
    judged = ~np.isnan(readings.values("scatter")) & ~readings.values("clipped")
    running = judged & (output > STOPPED * readings.values("model_power"))

    def corrected(residual: np.ndarray) -> np.ndarray:
        return np.where(judged, residual - shared_part(readings, residual, running), np.nan)

    power_ratio = np.where(judged, divide(output, readings.values("expected_power")), np.nan)
    voltage = log(divide(readings.values("voltage_dc"), readings.values("model_voltage")))
    voltage_ratio = np.exp(corrected(voltage))
    return readings.with_signals(
        power_ratio=power_ratio,
        voltage_ratio=voltage_ratio,
        current_ratio=power_ratio / voltage_ratio,
        temp_excess=corrected(readings.values("temp_inverter") - readings.values("model_temp")),
    )


def error(model: Model, recent: History) -> float:
    """The mean miss in AC power on healthy daylight intervals, as a share of the rating.

    Each day's level is left out, since the scan follows it anyway. NaN for a model of an earlier
    release, which is to be replaced whatever its error.
    """
    if model.inverters and "sources" not in model.settings:
        return np.nan
    readings = _add_power(model, recent.readings)
    output, expected = readings.values("pv_power"), readings.values("expected_power")
    counted = (
        recent.healthy_slots() & (readings.values("light") > TOO_DIM) & (output * expected > 0)
    )
    level = readings.day_medians(np.where(counted, divide(output, expected), np.nan))
    miss = np.abs(output - expected * level[readings.day_numbers]) / ratings(readings.plant)
    return float(miss[counted].mean()) if counted.any() else np.nan


def _add_power(model: Model, measured: Readings) -> Readings:
    plant, settings = measured.plant, model.settings
    measured = battery.without_batteries(on_solar_time(measured), settings.get("hybrids", ()))
    measured = status.add_status(measured, settings.get("status", {}))
    sky = sky_over(measured, settings, model.arrays.get("usual_air", np.full(12, np.nan)))
    learned = [_arrays_of(model, inverter) for inverter in plant.inverter_ids]
    blank = [np.nan] * 4
    levels = [
        one.get("levels", [*blank, dc]) for one, dc in zip(learned, ratings(plant), strict=True)
    ]
    usual, clips_at, peak, days, rating = np.array(levels).T
    # Correcting a rating in fleet.yaml does not change what the inverter produces.
    correction = rating / ratings(plant)
    factors = {
        name: first_format.factor(one, len(model.features), sky.readings, at)[sky.rows]
        for at, (name, one) in enumerate(zip(plant.inverter_ids, learned, strict=True))
        if "factor" in one
    }
    found = [
        _estimate(model, sky, at, one, correction[at], factors) for at, one in enumerate(learned)
    ]

    def table(field: str, at_night: float) -> np.ndarray:
        values = np.full((len(measured.day), len(found)), at_night)
        values[sky.rows] = np.array([getattr(one, field) for one in found]).T
        return values

    # What was learned of an inverter's size holds until its ratings change.
    dc_kw, ac_kw = ratings_by_day(plant, measured.day)
    dc_then, ac_then = ratings_by_day(plant, np.array([settings.get("until", 0)], "datetime64[D]"))
    as_learned = np.where((dc_kw == dc_then) & (ac_kw == ac_then), 1, np.nan)
    clipping = np.fmin(ac_kw, clips_at * as_learned)
    by_all, by_irradiance, clear = (
        table(name, 0.0) for name in ("by_all", "by_irradiance", "clear")
    )
    readings, reference = sky.readings, table("reference", int(Reference.NONE))
    irradiance = np.where(
        reference == Reference.CLEAR_SKY,
        readings.values("clear_irradiance"),
        readings.values("light"),
    )
    scatter, distant = table("scatter", np.nan), table("distant", False)
    unshaded = (
        usual * correction * rated_power(plant, irradiance, readings.values("temp_cell"), dc_kw)
    )
    unfit = (irradiance < TOO_DIM) | (
        (by_irradiance < _SHADED * unshaded) | (scatter > _TOO_NOISY)
    ) & ~distant
    plane = np.zeros(len(usual))
    for number, group in enumerate(orientation_groups(readings.plant)):
        plane[group] = number
    misplaced = np.isin(measured.devices, settings.get("misplaced", []))
    own = {
        name: one
        for name, one in measured.signals.items()
        if not name.startswith(neighbours.PREFIX)
    }
    derived = {name: readings.signals[name] for name in ("clear_irradiance", "air", "temp_cell")}
    daily = {
        name: _by_predictor([getattr(one, name) for one in found])
        for name in ("kinds", "apart", "daily_error")
    }
    return replace(measured, signals=own | derived, daily=daily).with_signals(
        **region.states(sky.references),
        light=irradiance,
        expected_power=limits.within_limits(measured, np.minimum(by_all, clipping)),
        expected_error=table("error", np.nan),
        model_power=limits.within_limits(measured, np.minimum(by_irradiance, clipping)),
        clear_power=limits.within_limits(measured, np.minimum(clear, clipping)),
        reference=reference,
        distant=distant,
        scatter=np.where(unfit, np.nan, scatter),
        clipping_power=clipping,
        clipped=by_irradiance > 0.97 * clipping,
        usual_yield=np.broadcast_to(usual * correction, clear.shape),
        days_learned=np.broadcast_to(np.nan_to_num(days), clear.shape),
        peak_power=peak * as_learned,
        unseen=np.array([one.unseen for one in found]).T[measured.day_numbers],
        on_tracker=np.broadcast_to(
            [bool(i.tracker) for i in readings.plant.inverters], clear.shape
        ),
        plane=np.broadcast_to(plane, clear.shape),
        clear_on_sensor=_clear_on_sensors(sky),
        misplaced_sensor=np.broadcast_to(misplaced, (len(clear), len(misplaced))),
    )


def _estimate(
    model: Model,
    sky: Sky,
    column: int,
    learned: dict[str, np.ndarray],
    correction: float,
    factors: dict[str, np.ndarray],
) -> Estimate:
    readings = sky.readings
    if "ratio" in learned:
        stored = model.settings["sources"][readings.plant.inverter_ids[column]]
        sources = [Source(*one) for one in stored]
        sources += [Source("neighbour", name) for name in neighbours.names(model)]
    else:
        sources = pairs.choose(sky, column)
    gain = first_format.gains(factors, readings.plant.inverter_ids[column], sources)
    outlook = Outlook(sky, column, sources, sky.dc_kw[:, column] * correction)
    return estimate(outlook, learned, readings.values("pv_power")[sky.rows, column], gain)


def _clear_on_sensors(sky: Sky) -> np.ndarray:
    devices = sky.readings.devices
    clear = np.full((len(sky.readings.day), len(devices)), np.nan)
    for source, column in sky.columns.items():
        if source.signal == "poa_global":
            clear[:, devices.index(source.name)] = sky.references.clear[:, column]
    return clear


def _by_predictor(tables: list[np.ndarray]) -> np.ndarray:
    """Days by inverters by predictors. The clear sky comes first, so that it keeps its place."""
    stacked = np.full((len(tables[0]), len(tables), pairs.MOST_PREDICTORS), np.nan)
    for column, table in enumerate(tables):
        stacked[:, column, : table.shape[1]] = np.roll(table, 1, axis=1)
    return stacked


def _add_electrical(model: Model, readings: Readings) -> Readings:
    learned = [_arrays_of(model, inverter) for inverter in readings.plant.inverter_ids]
    # Part of the heat comes with the sun, so one that produces too little need not be cooler.
    load = np.fmax(readings.values("power_ac"), readings.values("model_power"))
    voltage, temperature = np.full((2, *load.shape), np.nan)
    if (lines := _lines(learned, "voltage")) is not None:
        voltage = np.exp(electrical.apply_lines(lines, electrical.voltage_terms(readings)))
    if (lines := _lines(learned, "temperature")) is not None:
        temperature = electrical.apply_lines(lines, electrical.temperature_terms(readings, load))
    return readings.with_signals(model_voltage=voltage, model_temp=temperature)


def _lines(learned: list[dict[str, np.ndarray]], name: str) -> np.ndarray | None:
    """Inverters by terms, NaN for one without such a line; None if none has one."""
    some = next((arrays[name] for arrays in learned if name in arrays), None)
    return None if some is None else np.array([one.get(name, some * np.nan) for one in learned])


def _arrays_of(model: Model, inverter: str) -> dict[str, np.ndarray]:
    if inverter not in model.inverters:
        return {}
    number = model.inverters.index(inverter)
    return {
        name: model.arrays[key] for name in _PARTS if (key := f"{number}.{name}") in model.arrays
    }
