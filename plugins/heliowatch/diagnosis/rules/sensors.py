"""An irradiance sensor is checked against its inverters, and then against the clear sky.

The inverters alone cannot tell a sensor that reads high from modules that make less. A cloudless
spell can, since nothing is brighter than a clear sky.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.ledger import Finding, Symptom
from heliowatch.diagnosis.levels import Figure
from heliowatch.diagnosis.memory import SensorMemory
from heliowatch.diagnosis.track import HEALTHY_DAYS, Track
from heliowatch.expectation.doubt import LOOSE_CONTACT, dropouts
from heliowatch.robust import divide, log, median

_LEAST_BIAS = 0.07
_WAIT_FOR_CLEAR_SKY = 4


@dataclass(frozen=True)
class Sensor:
    name: str
    signal: str
    serves: np.ndarray
    """True for the inverters whose light it gives."""


def sensors_of(day: Day, known: list[str]) -> list[Sensor]:
    """The irradiance sensors that reported today or are `known` from earlier days."""
    readings, found = day.readings, []
    named = np.array([inverter.sensor or "" for inverter in day.plant.inverters])
    for name in sorted({*readings.devices, *known}):
        signals = [s for s in ("poa_global", "ghi") if not np.isnan(_read(day, name, s)).all()]
        if signals or name in known:
            serves = (named == name) | (np.array(day.ids) == name)
            found.append(
                Sensor(name, [*signals, "poa_global"][0], serves if serves.any() else named == "")
            )
    return found


def agreement(sensor: Sensor, output: Figure, sound: np.ndarray) -> tuple[float, float]:
    """The middle inverter's output against the sensor, and its error."""
    voices = sensor.serves & sound & ~np.isnan(output.value)
    return float(median(output.value[voices])), float(median(output.error[voices]))


def check_sensors(case: Case, output: Figure, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per inverter: whether its sensor is in doubt today, and by what log ratio it is off."""
    doubted, offset = np.zeros(len(sound), bool), np.zeros(len(sound))
    for sensor in sensors_of(case.day, list(case.memory.sensors)):
        memory = case.memory.of_sensor(sensor.name)
        if case.snowy or _check_blindness(case, sensor, memory):
            continue
        value, error = agreement(sensor, output, sound)
        if _check_bias(case, sensor, memory, value, error):
            doubted |= sensor.serves
            # One inverter cannot be both the measure of its sensor and measured by it.
            enough = (sensor.serves & sound).sum() > 1
            offset[sensor.serves] = value - memory.reads_high.reference if enough else np.nan
    return doubted, offset


def _read(day: Day, name: str, signal: str) -> np.ndarray:
    readings = day.readings
    if name not in readings.devices or signal not in readings.signals:
        return np.full(len(readings.day), np.nan)
    return readings.signals[signal][:, readings.devices.index(name)]


def _check_blindness(case: Case, sensor: Sensor, memory: SensorMemory) -> bool:
    day, readings = case.day, case.day.readings
    producing = (day.power > 0.05 * day.ratings)[:, sensor.serves | ~sensor.serves.any()].any(
        axis=1
    )
    if producing.sum() < 6:
        case.ledger.carry(sensor.name, Symptom.BLINDNESS)
        return case.ledger.any_open(sensor.name, Symptom.BLINDNESS)
    missing = np.isnan(_read(day, sensor.name, sensor.signal))[producing]
    dark = np.zeros(len(missing), bool)
    if not missing.all():
        dark = (
            dropouts(readings, sensor.signal)[producing, readings.devices.index(sensor.name)] == 1
        )
    failing = case.ledger.any_open(sensor.name, Symptom.BLINDNESS)
    if missing.mean() < 0.7 and dark.mean() < LOOSE_CONTACT / (3 if failing else 1):
        memory.silent_since = None
        case.ledger.clear(sensor.name, Symptom.BLINDNESS)
        return False
    memory.silent_since = memory.silent_since or day.date
    # Weather exports often come a day late, and frost or snow may cover a sensor for a day.
    if failing or memory.silent_since < day.date:
        summary = "reads near zero" if dark.mean() > 0.7 else "keeps dropping out"
        summary = "sends nothing usable" if missing.sum() > dark.sum() else summary
        reasons = [
            "The inverters produce as usual.",
            "Until it is mended, the light is taken from other sensors or from the inverters.",
        ]
        finding = Finding("sensor_fault", 2, summary, reasons, since=memory.silent_since)
        case.ledger.report(sensor.name, Symptom.BLINDNESS, finding)
    return True


def _check_bias(
    case: Case, sensor: Sensor, memory: SensorMemory, value: float, error: float
) -> bool:
    """True while the sensor is known to be off, or a sudden change awaits a clear sky."""
    ledger, least = case.ledger, _LEAST_BIAS * case.scale
    faulty = ledger.any_open(sensor.name, Symptom.BIAS)
    if np.isnan(value):
        ledger.carry(sensor.name, Symptom.BIAS)
        return faulty
    memory.reads_high.observe(case.day.date, value, error, 0, least, faulty)
    memory.reads_low.observe(case.day.date, -value, error, 0, least, faulty)
    gap = memory.reads_high.reference - value if memory.reads_high.ready else 0.0
    sky = _clear_sky_index(case.day, sensor)
    if faulty and error > max(least, abs(gap)) / 2:
        ledger.carry(sensor.name, Symptom.BIAS)
        return True
    if abs(gap) < least / 2:
        ledger.clear(sensor.name, Symptom.BIAS, at_once=True)
        memory.doubted_days = []
        if faulty:
            memory.reads_high.run, memory.reads_low.run = [], []
        if not np.isnan(sky):
            memory.clear_days = [*memory.clear_days, sky][-HEALTHY_DAYS:]
        return False

    if not np.isnan(sky):
        usual = np.quantile(memory.clear_days, 0.7) if len(memory.clear_days) >= 3 else 0.0
        memory.doubted_days = [*memory.doubted_days, (gap, float(sky - usual))][-5:]
    skies = [index for then, index in memory.doubted_days if then / gap > 0.6]
    track = memory.reads_high if gap > 0 else memory.reads_low
    # Haze only ever lowers the index, so the highest value is the one to believe.
    brightest = max(skies, default=np.nan)
    confirmed = brightest > max(gap / 2, 0.05) if gap > 0 else brightest < min(gap / 2, -0.05)
    confirmed &= gap > 0 or (len(skies) >= 2 and value > least / 2)
    if faulty and len(skies) >= 3 and abs(brightest) < abs(gap) / 4:
        # The sky clears it, so the inverters have changed and not the sensor.
        ledger.clear(sensor.name, Symptom.BIAS, at_once=True)
        return False
    if faulty or (confirmed and track.loss(least, 1 if gap > 0 else 3)):
        ledger.report(sensor.name, Symptom.BIAS, _bias_finding(track, gap))
        return True
    sudden = sum(point.size > 0.6 * gap for point in track.run) <= _WAIT_FOR_CLEAR_SKY
    return gap > least and (confirmed or (sudden and not brightest > -0.04))


def _bias_finding(track: Track, gap: float) -> Finding:
    side = "high" if gap > 0 else "low"
    size = abs(np.expm1(np.copysign(track.level(), gap)))
    reasons = [
        "Its inverters' output has moved against it.",
        f"In cloudless spells it reads too {side} for a clear sky, so the change is its own.",
    ]
    since = track.run[0].day if track.run else None
    return Finding("sensor_fault", 2, f"reads about {size:.0%} {side}", reasons, since=since)


def _clear_sky_index(day: Day, sensor: Sensor) -> float:
    """The log ratio of reading to clear sky in the day's steadiest bright spells, if it had any."""
    sun = day.readings.sun
    clear = sun["clear_ghi"].to_numpy()
    if sensor.signal == "poa_global":
        clear = median(day.readings.values("clear_light")[:, sensor.serves], axis=1)
    index = log(divide(_read(day, sensor.name, sensor.signal), clear))
    index[(clear < 0.6 * np.nan_to_num(clear).max()) | (sun["elevation"].to_numpy() < 10)] = np.nan
    change = np.abs(np.diff(index, prepend=np.nan))
    steady = index[(change < 0.025) & (np.roll(change, -1) < 0.025) & (index > -0.8)]
    return float(np.quantile(steady, 0.6)) if len(steady) >= 3 else np.nan
