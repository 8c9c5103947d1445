"""A day's intervals boiled down to a few figures for each inverter, sensor and the plant.

`power`, `voltage`, `current` and `efficiency` are log ratios to the expected value.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence import sensors, strings
from heliowatch.diagnosis.evidence.day import Day, kwh, or_zero, with_edges
from heliowatch.diagnosis.evidence.expected import AGAINST
from heliowatch.diagnosis.evidence.over_days import shade
from heliowatch.diagnosis.evidence.record import Weather
from heliowatch.diagnosis.evidence.within_day import short_stops
from heliowatch.diagnosis.evidence.within_day.dips import Dip
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.expectation import following
from heliowatch.expectation.battery import dc_power
from heliowatch.expectation.reference.peers import consensus
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.util.robust import divide, log, median, quantile, weighted_quantile

Row = dict[str, float]
OF_THE_MODEL = (
    "power",
    "absolute",
    "yield",
    "by_sensor",
    "sky",
    "voltage",
    "current",
    "heat",
    "heat_alone",
)
"""The figures that depend on the model in force."""
_LEAST_SLOTS = 4
_FULL_LOAD = 0.7
_LATELY, _WEEK, _CLEAR_SKY_DAYS = 3, 7, 21
_MOST_OF_THE_DAY = 0.6
_CLEAN_RANK, _FURTHEST_PEER = 0.6, 0.06
_LOSSES = Symptom.STEP, Symptom.DECLINE, Symptom.LIMIT, Symptom.WEAKNESS


@dataclass(frozen=True)
class Figures:
    devices: dict[str, Row]
    sensors: dict[str, Row]


def measure(
    day: Day,
    memory: Memory,
    unheld: np.ndarray,
    dips: Sequence[Dip | None],
    brief: short_stops.ShortStops,
    weather: Weather,
) -> Figures:
    """`unheld` marks the slots by inverters that show the array: not stopped, held or covered."""
    starts, brief_kwh = brief
    unheld = unheld & ~(day.readings.values("stopped_share") > 0) & ~with_edges(starts & day.off)
    usable = unheld & day.judged
    sound = _peers(day, memory)
    residual = np.where(usable, day.residual, np.nan)
    by_sensor, sensor_error = _level(
        day, np.where(day.reference == Reference.OWN_SENSOR, residual, np.nan)
    )
    of_sensors = sensors.measure(day, memory, by_sensor, sensor_error, sound)
    offset = sensors.offsets(day, memory, of_sensors)
    by_sensor[offset != 0] = np.nan

    table = _power(day, memory, usable, unheld, np.isnan(offset), sound) | {"by_sensor": by_sensor}
    if day.has("voltage_dc", "current_dc", "power_dc"):
        table |= _electrical(day, usable, sound)
    if day.has("temp_inverter"):
        table |= _heat(day, memory, sound)
    table |= shade.measure(day, dips)
    table |= _standing(day, usable, sound, offset)
    counter = day.readings.values("energy_counter")
    latest = np.where(counter > 0, np.arange(len(counter))[:, None], -1).max(axis=0)
    table |= {
        "energy": np.where(day.reporting, day.energy, np.nan),
        "restored": np.zeros(len(day.ids)),
        "short_stops": starts.sum(axis=0),
        "short_stop_kwh": brief_kwh,
        "counter": counter[latest, np.arange(len(latest))],
        "missed_kwh": kwh(np.where(np.arange(len(counter))[:, None] > latest, day.missed, 0)),
        "anomaly": day.score("som_kpi", "anomaly"),
    }
    rows, by_inverter = {}, np.array(list(table.values()), float).T.tolist()
    for column in np.flatnonzero(day.in_service).tolist():
        row = dict(zip(table, by_inverter[column], strict=True))
        rows[day.ids[column]] = row | strings.measure(day, usable, column)
    rows[PLANT] = _plant(day, memory, by_sensor, sensor_error, table["alone"], residual)
    rows[PLANT]["snowfall"] = float(weather.days_since_snowfall == 0)
    return Figures(rows, of_sensors)


def _newcomers(day: Day) -> np.ndarray:
    """The inverters whose model is far younger than the others', so that it errs on its own."""
    return day.days_learned < min(limit.FEW_DAYS, day.days_learned.max() / 2)


def _peers(day: Day, memory: Memory) -> np.ndarray:
    """The inverters whose DC side and temperature serve as a reference for the others."""
    sound = ~memory.any_open(day.ids, *_LOSSES) & day.in_service & ~_newcomers(day)
    if sound.sum() < 4:
        return sound
    return sound & (np.abs(day.usual - quantile(day.usual[sound], _CLEAN_RANK)) < _FURTHEST_PEER)


def _power(
    day: Day,
    memory: Memory,
    usable: np.ndarray,
    unheld: np.ndarray,
    in_doubt: np.ndarray,
    sound: np.ndarray,
) -> dict[str, np.ndarray]:
    """The day's level and energy against its predictors, and how far each of those stood off."""

    def typical(values: np.ndarray) -> np.ndarray:
        return median(np.where(usable, values, np.nan))

    outlook, residual = day.outlook, np.where(usable, log(divide(day.power, day.combined)), np.nan)
    value, error = _level(day, residual)
    free = unheld & ~day.unlit
    total = log(divide(kwh(free * day.power), kwh(free * day.combined)))
    unclipped = np.where(day.readings.values("clipped"), 0, day.combined)
    total[kwh(free * unclipped) < _MOST_OF_THE_DAY * kwh(unclipped)] = np.nan
    # Cloud that only one side had evens out over the day, and not in its middle interval.
    rough = (day.distant & usable).any(axis=0) | (
        kwh(usable * unclipped) < kwh(free * unclipped) / 4
    )
    value, error = np.where(rough, total, value), np.where(rough, outlook.noise, error)
    # At sun positions that it has not seen, a model may meet new shade; a fault spares no hour.
    unseen = (day.readings.values("unseen")[0] > limit.UNSEEN_DEGREES) | day.first_winter
    best = quantile(residual, 0.85)
    slack = 0.03 + or_zero(typical(day.readings.values("expected_error")))
    value = np.where(unseen & ~rough, np.maximum(value, best - slack), value)
    # Under broken cloud, the few intervals that can be judged may all err one way.
    error = np.hypot(error, or_zero(total - value - 0.03).clip(0) / 2)
    hybrid = day.behind_battery & day.reporting & ~day.unlit[day.elevation > 10].any(axis=0)
    total = np.where(hybrid, log(divide(day.energy, kwh(day.combined))), total)
    value, error = np.where(hybrid, total, value), np.where(hybrid, outlook.noise, error)
    value[in_doubt], total[in_doubt] = np.nan, np.nan

    apart, errors = day.readings.daily["apart"][0], outlook.predictor_errors
    own, absolute = np.full((2, len(value)), np.nan)
    for column, device in enumerate(day.ids):
        past = memory.of(device).past
        before = following.present_level(past["power"][-_LATELY:], past["error"][-_LATELY:])
        own[column] = following.own_level(
            value[column], before, outlook.predictors[column], errors[column]
        )
        deficit = following.present_level(past["absolute"][-_LATELY:], past["error"][-_LATELY:])
        back = following.recovery(value[column], apart[column], errors[column], deficit)
        own[column] = np.fmax(own[column], before + back)
        by_sky = own[column] - median(past[AGAINST[0]][-_CLEAR_SKY_DAYS:])
        absolute[column] = following.against_the_model(
            value[column], apart[column], errors[column], by_sky
        )
    correction = np.where(np.isnan(own), outlook.correction, value - own)
    against = apart - correction[:, None]
    peers = consensus(day.readings, np.where(sound, residual, np.nan))
    high = np.where(day.elevation[:, None] > 10, day.reference, np.nan)
    return {
        "power": own,
        "absolute": absolute,
        "error": np.hypot(error, 0.02 * day.out_of_step),
        "yield": np.where(memory.any_open(day.ids, Symptom.SHADE), np.nan, total - correction),
        "spread": outlook.noise,
        **dict(zip(AGAINST, against.T, strict=True)),
        "peers": or_zero(typical(peers.voices)),
        "alike": typical(peers.alike),
        "reference": np.where(usable.any(axis=0), typical(day.reference), median(high)),
        "uneven": best - quantile(residual, 0.15),
        "diffuse": _diffuse(day, residual) - correction,
    }


def _diffuse(day: Day, residual: np.ndarray) -> np.ndarray:
    """The level while clouds hide the sun, when nothing casts a shadow."""
    dull = (day.light < 0.45 * day.readings.values("clear_light")) & ~np.isnan(residual)
    return median(np.where(dull & (dull.sum(axis=0) >= _LEAST_SLOTS), residual, np.nan))


def _electrical(day: Day, usable: np.ndarray, sound: np.ndarray) -> dict[str, np.ndarray]:
    values = day.readings.values
    voltage = np.where(usable, log(divide(values("voltage_dc"), values("model_voltage"))), np.nan)
    current = divide(values("current_dc") * values("model_voltage") / 1000, day.model_power)
    apart = _apart(day, voltage, sound)
    if sound.sum() < 4:
        # One or two peers may themselves have changed, so it must also be down by itself.
        apart = np.maximum(apart, voltage - 0.02)
    loaded = usable & (day.power > 0.25 * day.ratings) & ~values("hybrid")
    efficiency = np.where(loaded, log(divide(day.power, dc_power(day.readings))), np.nan)
    return {
        # After shade, an inverter may hunt for its best voltage for hours; a fault stays as it is.
        "voltage": _level(day, apart, share=0.65)[0],
        "current": _level(day, _apart(day, np.where(usable, log(current), np.nan), sound))[0],
        "efficiency": np.where(
            loaded.sum(axis=0) >= 2 * _LEAST_SLOTS, quantile(efficiency, 0.7), np.nan
        ),
        # Under passing cloud, mean voltage times mean current overstates the DC power.
        "efficiency_error": 0.002 + (quantile(efficiency, 0.8) - quantile(efficiency, 0.2)) / 3,
    }


def _heat(day: Day, memory: Memory, sound: np.ndarray) -> dict[str, np.ndarray]:
    """Kelvin under the expected temperature in the busiest hours: against the peers, and alone.

    Poor cooling shows in step with the load, so the first is scaled up to full load.
    """
    # One that produces too little also runs cool, which only several others can outvote.
    cool = ~memory.any_open(day.ids, Symptom.HEAT) & (sound | (len(day.ids) > 3))
    load = np.where(day.off, np.nan, day.power / day.ratings)
    busy = (load > 0.2) & (load >= quantile(np.where(load > 0.05, load, np.nan), 0.6))
    # A young model may not have seen such a load.
    busy &= ~(day.power > 1.15 * day.readings.values("peak_power"))
    coolness = day.readings.values("model_temp") - day.readings.values("temp_inverter")
    coolness = np.where(busy & (busy.sum(axis=0) >= _LEAST_SLOTS), coolness, np.nan)
    scale = (_FULL_LOAD / median(np.where(busy, load, np.nan))).clip(1)
    peers = consensus(day.readings, np.where(cool, coolness, np.nan)).residual
    return {
        "heat": median(coolness - peers) * scale.clip(max=1.6),
        "heat_alone": median(coolness),
        "heat_error": 0.4 * scale**2,
    }


def _standing(
    day: Day, usable: np.ndarray, sound: np.ndarray, offset: np.ndarray
) -> dict[str, np.ndarray]:
    """Production per rated kW, with nothing learned: against the peers', and `alone`."""
    rated = rated_power(day.plant, day.light, day.readings.values("temp_cell"), day.ratings)
    residual = np.where(usable, log(divide(day.power, rated * TYPICAL_YIELD)), np.nan) - offset
    value, error = _level(day, _apart(day, residual, sound), share=0.7)
    alone = _level(day, np.where(day.reference == Reference.OWN_SENSOR, residual, np.nan), 0.7)[0]
    return {"standing": np.where(error < 0.04, value, np.nan), "alone": alone}


def _plant(
    day: Day,
    memory: Memory,
    by_sensor: np.ndarray,
    error: np.ndarray,
    standing: np.ndarray,
    residual: np.ndarray,
) -> Row:
    """What most inverters have in common against their sensors."""
    voices = ~np.isnan(by_sensor) & ~memory.any_open(day.ids, Symptom.STEP, Symptom.WEAKNESS)
    row = {"energy": float(day.energy.sum()) if day.reporting.any() else np.nan}
    # Two inverters can show a loss of the plant, and one can show that it goes on.
    if voices.sum() >= (1 if memory.open(PLANT, *_LOSSES) else 2):
        # One of the better ones: a loss that only some have is not the plant's.
        rank = int(limit.MOST * voices.sum())
        # What one of them has lately lost against the others is its own.
        lately = np.array([median(memory.of(name).past["by_sensor"][-_WEEK:]) for name in day.ids])
        behind = or_zero(lately - quantile(lately[voices], limit.MOST)).clip(-_FURTHEST_PEER, 0)
        uneven = quantile(residual, 0.85) - quantile(residual, 0.15)
        row |= {
            "power": np.sort((by_sensor - behind)[voices])[rank],
            "error": float(median(error[voices])),
            "standing": np.sort(standing[voices])[rank],
            "reference": Reference.OWN_SENSOR,
            "uneven": float(median(uneven[voices])),
            "diffuse": float(median(_diffuse(day, residual)[voices])),
        }
        row["absolute"] = row["power"]
    return row


def _apart(day: Day, residual: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """Less the peers' residual. Slots with and without peers differ, so they are never mixed."""
    if len(day.ids) == 1:
        return residual
    apart = residual - consensus(day.readings, np.where(sound, residual, np.nan)).residual
    has_peers = (~np.isnan(apart)).sum(axis=0) >= 0.5 * (~np.isnan(residual)).sum(axis=0)
    return np.where(has_peers, apart, residual)


def _level(day: Day, residual: np.ndarray, share: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Each inverter's weighted quantile of the day, and its standard error."""
    if np.isnan(residual).all():
        return residual[0], residual[0]
    scatter = np.where(np.isnan(residual), np.nan, day.scatter)
    weight = or_zero(day.light / (scatter + 0.01))
    count = (~np.isnan(residual)).sum(axis=0)
    value = weighted_quantile(residual, weight, share)
    width = 1.48 * weighted_quantile(np.abs(residual - value), weight, 0.5)
    light = weighted_quantile(np.where(np.isnan(residual), np.nan, day.light), weight, 0.5)
    # Neighbouring slots are near copies, and in dull weather inverters and sensors stray all day.
    variance = 3 * np.fmax(width, median(scatter)) ** 2 / count.clip(1) + (33 / light.clip(1)) ** 4
    return np.where(count >= max(_LEAST_SLOTS, 2 * day.slots_per_sample), value, np.nan), np.sqrt(
        variance + 0.004**2
    )
