"""A day's intervals boiled down to a few figures for each inverter, sensor and the plant.

`power`, `voltage`, `current` and `efficiency` are log ratios to the expected value: against the
peers where there are some, else against the irradiance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence import remote, sensors, strings
from heliowatch.diagnosis.evidence.day import Day, kwh, or_zero, with_edges
from heliowatch.diagnosis.evidence.record import Weather
from heliowatch.diagnosis.evidence.within_day import short_stops
from heliowatch.diagnosis.evidence.within_day.dips import Dip
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.expectation.battery import dc_power
from heliowatch.expectation.reference.irradiance import Reference
from heliowatch.expectation.reference.peers import consensus
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.util.robust import divide, log, median, quantile, weighted_quantile

Row = dict[str, float]
REBASED = ("power", "by_sensor", "voltage", "current", "heat", "heat_alone")
"""The figures that depend on the model in force."""
_LEAST_SLOTS = 4
_FULL_LOAD = 0.7
_SENSOR_SLACK = 0.003
_CLEAN_RANK, _FURTHEST_PEER = 0.6, 0.06
_LOSSES = Symptom.STEP, Symptom.DECLINE, Symptom.LIMIT, Symptom.WEAKNESS


@dataclass(frozen=True)
class Figures:
    devices: dict[str, Row]
    sensors: dict[str, Row]


def measure(
    day: Day,
    memory: Memory,
    usable: np.ndarray,
    dips: Sequence[Dip | None],
    brief: short_stops.ShortStops,
    weather: Weather,
) -> Figures:
    """`usable` marks the slots by inverters that show the array: not stopped, held or covered."""
    starts, brief_kwh = brief
    usable = usable & ~(day.readings.values("stopped_share") > 0) & ~with_edges(starts & day.off)
    sound, standing_apart = _peers(day, memory)
    residual = remote.comparable(day, np.where(usable, day.residual, np.nan))
    by_sensor, sensor_error = _level(
        day, np.where(day.reference == Reference.OWN_SENSOR, residual, np.nan)
    )
    of_sensors = sensors.measure(day, memory, by_sensor, sensor_error, sound)
    offset = sensors.offsets(day, memory, of_sensors)
    by_sensor[offset != 0] = np.nan

    table = _power(day, memory, residual - offset, sound, standing_apart, by_sensor, sensor_error)
    if day.has("voltage_dc", "current_dc", "power_dc"):
        table |= _electrical(day, usable, sound)
    if day.has("temp_inverter"):
        table |= _heat(day, memory, sound)
    table |= _standing(day, usable, sound, offset)
    counter = day.readings.values("energy_counter")
    latest = np.where(counter > 0, np.arange(len(counter))[:, None], -1).max(axis=0)
    table |= {
        "energy": np.where(day.reporting, day.energy, np.nan),
        "newcomer": _newcomers(day),
        "short_stops": starts.sum(axis=0),
        "short_stop_kwh": brief_kwh,
        "counter": counter[latest, np.arange(len(latest))],
        "missed_kwh": kwh(np.where(np.arange(len(counter))[:, None] > latest, day.missed, 0)),
        "anomaly": day.score("som_kpi", "anomaly"),
    }
    rows, by_inverter = {}, np.array(list(table.values()), float).T.tolist()
    for column in np.flatnonzero(day.in_service).tolist():
        row = dict(zip(table, by_inverter[column], strict=True))
        rows[day.ids[column]] = (
            row | strings.measure(day, usable, column) | _dip(day, column, dips[column])
        )
    rows[PLANT] = _plant(day, memory, by_sensor, sensor_error, table["alone"], residual)
    rows[PLANT]["snowfall"] = float(weather.days_since_snowfall == 0)
    return Figures(rows, of_sensors)


def _newcomers(day: Day) -> np.ndarray:
    """The inverters whose model is far younger than the others', so that it errs on its own."""
    return day.days_learned < min(limit.FEW_DAYS, day.days_learned.max() / 2)


def _peers(day: Day, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
    """The inverters that serve as peers, and how far each has lately stood from the clean ones.

    Taking that out of each peer keeps the comparison steady when one joins or leaves.
    """
    sound = ~memory.any_open(day.ids, *_LOSSES) & day.in_service
    sound &= ~_newcomers(day)
    if sound.sum() < 4:
        return sound, np.zeros(len(sound))
    apart = day.usual - quantile(day.usual[sound], _CLEAN_RANK)
    return sound & (np.abs(apart) < _FURTHEST_PEER), apart


def _power(
    day: Day,
    memory: Memory,
    residual: np.ndarray,
    sound: np.ndarray,
    standing_apart: np.ndarray,
    by_sensor: np.ndarray,
    sensor_error: np.ndarray,
) -> dict[str, np.ndarray]:
    def typical(values: np.ndarray) -> np.ndarray:
        return median(np.where(np.isnan(residual), np.nan, values))

    peers = consensus(day.readings, np.where(sound, residual, np.nan))
    voices, reference = or_zero(typical(peers.voices)), typical(day.reference)
    # A single peer may itself have changed, and irradiance from it already holds the comparison.
    direct = (len(day.ids) < 3) & (reference == Reference.PEERS)
    apart = np.where(
        direct, residual, _apart(day, residual - standing_apart, sound, standing_apart)
    )
    value, error = remote.weighed(day, apart, *_level(day, apart))
    # At sun positions that it has not seen, a model may meet new shade; a fault spares no hour.
    unseen = typical(day.readings.values("unseen")) > limit.UNSEEN_DEGREES
    best = quantile(apart, 0.85)
    slack = 0.03 + or_zero(typical(day.readings.values("neighbours_error")))
    value = np.where(unseen | day.first_winter, np.maximum(value, best - slack), value)
    # Under broken cloud, the few intervals that can be judged may all err one way.
    seen = np.where(day.producing & ~day.unlit, 1, np.nan)
    total = log(divide(kwh(seen * day.power), kwh(seen * day.expected)))
    error = np.hypot(error, or_zero(total - value - 0.03).clip(0) / 2 * ~day.distant.any(axis=0))
    plant = memory.of(PLANT)
    if len(day.ids) > 1 and plant.clean is not None:
        # Falling behind peers that were cleaned or repaired is no loss: the sensor must see it.
        pasts = [memory.of(device).past["by_sensor"] for device in day.ids]
        lately = np.array([median(past[~np.isnan(past)][-5:]) for past in pasts])
        seen = day.usual + (by_sensor - lately - _SENSOR_SLACK - sensor_error).clip(max=0)
        value = np.where(seen > value, seen, value)
        # Nor is it a gain when one of only two peers has just failed.
        most = day.usual + (by_sensor - lately).clip(0) + _SENSOR_SLACK + sensor_error
        value = np.where((voices < 3) & (most < value), most, value)
        if memory.open(PLANT, Symptom.STEP, Symptom.DECLINE):
            # With no peer to take it out, the plant's loss would be counted again as its own.
            value = value - np.where(voices == 0, median(plant.past["power"][-3:]) - plant.clean, 0)
    total = log(divide(day.energy, kwh(day.model_power)))
    hybrid = day.behind_battery & day.reporting & ~day.unlit[day.elevation > 10].any(axis=0)
    return {
        "power": np.where(hybrid, total, value),
        # A battery moves up to half an hour of rated power from one day to the next.
        "error": np.where(
            hybrid,
            divide(0.2 * day.ratings, kwh(day.model_power)),
            np.hypot(error, 0.02 * day.out_of_step),
        ),
        "by_sensor": by_sensor,
        "peers": voices,
        "alike": typical(peers.alike),
        "reference": np.where(hybrid, median(day.reference[day.elevation > 10]), reference),
        "uneven": best - quantile(apart, 0.15),
        "diffuse": _diffuse(day, apart),
    }


def _diffuse(day: Day, residual: np.ndarray) -> np.ndarray:
    """The level while clouds hide the sun, when nothing casts a shadow."""
    dull = (day.light < 0.45 * day.readings.values("clear_light")) & ~np.isnan(residual)
    return median(np.where(dull & (dull.sum(axis=0) >= _LEAST_SLOTS), residual, np.nan))


def _electrical(day: Day, usable: np.ndarray, sound: np.ndarray) -> dict[str, np.ndarray]:
    values = day.readings.values
    voltage = np.where(usable, log(divide(values("voltage_dc"), values("model_voltage"))), np.nan)
    current = divide(values("current_dc") * values("model_voltage"), day.model_power)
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
        uneven = quantile(residual, 0.85) - quantile(residual, 0.15)
        row |= {
            "power": np.sort((by_sensor - day.usual.clip(-_FURTHEST_PEER, 0))[voices])[rank],
            "error": float(median(error[voices])),
            "standing": np.sort(standing[voices])[rank],
            "reference": Reference.OWN_SENSOR,
            "uneven": float(median(uneven[voices])),
            "diffuse": float(median(_diffuse(day, residual)[voices])),
        }
    return row


def _dip(day: Day, column: int, dip: Dip | None) -> Row:
    """A dip that could be shade, in minutes from solar noon. No dip on a sunny day is a 0."""
    sunny = day.light[:, column] > 0.7 * day.readings.values("clear_light")[:, column]
    sunny &= day.judged[:, column]
    if dip is None or dip.shape.flat or dip.is_cloud:
        return (
            {"dip_depth": 0.0} if sunny.sum() > 0.6 * max(day.judged[:, column].sum(), 16) else {}
        )
    first, last = 15 * (np.flatnonzero(dip.slots)[[0, -1]] - day.elevation.argmax())
    unseen = median(day.readings.values("unseen")[dip.slots, column]) > limit.UNSEEN_DEGREES
    low = day.elevation[dip.slots].min() < 0.7 * limit.SHADY_NOON
    return {
        "dip_first": first,
        "dip_last": last + 15,
        "dip_kwh": dip.lost_kwh,
        "dip_depth": dip.depth,
        "dip_unseen": float((unseen and low) or day.first_winter[column]),
    }


def _apart(
    day: Day, residual: np.ndarray, sound: np.ndarray, known: np.ndarray | float = 0.0
) -> np.ndarray:
    """Less the peers' residual. Slots with and without peers differ, so they are never mixed."""
    if len(day.ids) == 1:
        return residual + known
    apart = residual - consensus(day.readings, np.where(sound, residual, np.nan)).residual
    has_peers = (~np.isnan(apart)).sum(axis=0) >= 0.5 * (~np.isnan(residual)).sum(axis=0)
    return np.where(has_peers, apart, residual) + known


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
