"""An irradiance sensor is checked against its inverters, and then against the clear sky.

The inverters alone cannot tell a sensor that reads high from modules that make less. A cloudless
spell can, since nothing is brighter than a clear sky.
"""

from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.figures import Figures
from heliowatch.diagnosis.ledger import Sighting, Symptom
from heliowatch.diagnosis.levels import Figure
from heliowatch.diagnosis.memory import SensorMemory
from heliowatch.diagnosis.rules.blindness import check_blindness
from heliowatch.diagnosis.rules.course import is_creeping
from heliowatch.diagnosis.sensor import Sensor, reading, sensors_of
from heliowatch.diagnosis.track import REFERENCE_LENGTH, Track
from heliowatch.util.robust import divide, log, median

_LEAST_BIAS = 0.07
_WAIT_FOR_CLEAR_SKY = 6


def check_sensors(case: Case, figures: Figures) -> tuple[np.ndarray, np.ndarray]:
    """Per inverter: whether its sensor is in doubt today, and by what log ratio it is off."""
    doubted, offset = np.zeros(len(figures.sound), bool), np.zeros(len(figures.sound))
    if case.snowy:
        return doubted, offset
    figures = replace(figures, output=_less_known_losses(case, figures))
    for sensor in check_blindness(case, sensors_of(case.day, list(case.memory.sensors))):
        memory = case.memory.of_sensor(sensor.name)
        value, error = figures.of_sensor(sensor)
        if _check_bias(case, sensor, memory, value, error):
            doubted |= sensor.serves
            # One inverter cannot be both the measure of its sensor and measured by it.
            enough = (sensor.serves & figures.sound).sum() > 1
            offset[sensor.serves] = value - memory.reads_high.reference if enough else np.nan
    return doubted, offset


def _less_known_losses(case: Case, figures: Figures) -> Figure:
    """A sensor's only inverter remains the only check on it, whatever ails that inverter."""
    output, memories = figures.output, [case.memory.of(device) for device in case.day.ids]
    usual = np.array([own.power.reference for own in memories])
    known = np.array([m.power.level() + m.further.level() + m.voltage.level() for m in memories])
    known = np.where(figures.sound, 0, known.clip(0))
    return Figure(output.value + np.clip(usual - output.value, 0, known), output.error)


def _check_bias(
    case: Case, sensor: Sensor, memory: SensorMemory, value: float, error: float
) -> bool:
    """True while the sensor is known to be off, or a sudden change awaits a clear sky."""
    ledger, least = case.ledger, _LEAST_BIAS * case.scale
    faulty = ledger.any_open(sensor.name, Symptom.BIAS)
    if np.isnan(value):
        ledger.carry(sensor.name, Symptom.BIAS)
        return faulty
    for track, signed in ((memory.reads_high, value), (memory.reads_low, -value)):
        track.observe(track.shortfall(case.day.date, signed, error), least, faulty)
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
            memory.clear_days = [*memory.clear_days, sky][-REFERENCE_LENGTH:]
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
    if confirmed and (faulty or track.loss(least, 1 if gap > 0 else 3)):
        ledger.report(sensor.name, Symptom.BIAS, _bias_sighting(track, gap))
        return True
    if faulty:
        ledger.carry(sensor.name, Symptom.BIAS)
        return True
    # No fault takes the same from several inverters at once, so then the wait has no end.
    waiting = sum(point.size > 0.6 * gap for point in track.run) <= _WAIT_FOR_CLEAR_SKY
    waiting |= sensor.serves.sum() > 1 and not is_creeping(track.run)
    cleared = -0.04 < brightest < gap / 4
    return gap > least and (confirmed or (waiting and not cleared))


def _bias_sighting(track: Track, gap: float) -> Sighting:
    side = "high" if gap > 0 else "low"
    size = abs(np.expm1(np.copysign(track.level(), gap)))
    reasons = [
        "Its inverters' output has moved against it.",
        f"In cloudless spells it reads too {side} for a clear sky, so the change is its own.",
    ]
    since = track.run[0].day if track.run else None
    return Sighting("sensor_fault", 2, f"reads about {size:.0%} {side}", reasons, since=since)


def _clear_sky_index(day: Day, sensor: Sensor) -> float:
    """The log ratio of reading to clear sky in the day's steadiest bright spells, if it had any."""
    sun = day.readings.sun
    clear = sun["clear_ghi"].to_numpy()
    if sensor.signal == "poa_global":
        clear = median(day.readings.values("clear_light")[:, sensor.serves], axis=1)
    index = log(divide(reading(day, sensor.name, sensor.signal), clear))
    index[(clear < 0.6 * np.nan_to_num(clear).max()) | (sun["elevation"].to_numpy() < 10)] = np.nan
    change = np.abs(np.diff(index, prepend=np.nan))
    steady = index[(change < 0.025) & (np.roll(change, -1) < 0.025) & (index > -0.8)]
    return float(np.quantile(steady, 0.6)) if len(steady) >= 3 else np.nan
