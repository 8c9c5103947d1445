"""An irradiance sensor is checked against its inverters, and then against the clear sky.

The inverters alone cannot tell a sensor that reads high from modules that produce less. A
cloudless spell can, since nothing is brighter than a clear sky.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, or_zero, shifted
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Past, Symptom
from heliowatch.domain.signals import SATELLITE
from heliowatch.expectation.reference.doubt import LOOSE_CONTACT, dropouts
from heliowatch.util.robust import divide, log, median, quantile

_HAZIEST = 0.15
"""A steady spell further under the brightest was an even overcast."""
_TROUBLES = {
    "silent": ("missing data", "No valid irradiance arrived while the inverters produced."),
    "dead": ("reads near zero", "It read almost no irradiance while the inverters produced."),
    "loose": ("keeps dropping out", "It often read far less than the inverters produced."),
    "elsewhere": (
        "does not follow the arrays",
        "Production was often far above and far below its readings, as if it stood elsewhere.",
    ),
    "misplaced": (
        "is not in the plane of its arrays",
        "On cloudless days its curve fits another tilt or azimuth than that of its arrays.",
    ),
}


@dataclass(frozen=True)
class Sensor:
    name: str
    signal: str
    serves: np.ndarray
    """True for the inverters whose irradiance it gives."""


def sensors_of(day: Day, memory: Memory) -> list[Sensor]:
    """The irradiance sensors that reported today or on earlier days."""
    found = []
    if not memory.sensors and not day.has("poa_global", "ghi"):
        return []
    for name in sorted({*day.readings.devices, *memory.sensors} - {SATELLITE}):
        signals = [s for s in ("poa_global", "ghi") if not np.isnan(_reading(day, name, s)).all()]
        if signals or name in memory.sensors:
            found.append(Sensor(name, [*signals, "poa_global"][0], day.readings.owners(name)))
    # Inverters with none of their own use the sensors that belong to nobody; failing those, all.
    names = [sensor.name for sensor in found]
    without = np.array([not one.sensor and one.id not in names for one in day.plant.inverters])
    free = [sensor for sensor in found if not sensor.serves.any()]
    plants = [s.name for s in free] if any(s.signal == "poa_global" for s in free) else names
    return [replace(s, serves=s.serves | without) if s.name in plants else s for s in found]


def measure(
    day: Day, memory: Memory, output: np.ndarray, error: np.ndarray, sound: np.ndarray
) -> dict[str, dict[str, float]]:
    """Per sensor: its inverters' `power` against it, its clear-`sky` index, and any `trouble`."""
    known = [sum(c.kept["size"] for c in memory.open(d, Symptom.STEP)) for d in day.ids]
    # A sensor's only inverter remains the only check on it, whatever ails that inverter.
    output = output + np.clip(-output, 0, known)
    rows = {}
    for sensor in sensors_of(day, memory):
        healthy = sensor.serves & sound
        voices = (healthy if healthy.any() else sensor.serves) & ~np.isnan(output)
        rows[sensor.name] = {
            "power": float(median(output[voices])),
            "error": float(median(error[voices])),
            "sky": _clear_sky_index(day, sensor),
            "trouble": _trouble(day, sensor, bool(memory.open(sensor.name, Symptom.BLINDNESS))),
        }
    return rows


def offsets(day: Day, memory: Memory, today: Mapping[str, Mapping[str, float]]) -> np.ndarray:
    """Per inverter, the log ratio by which a sensor that is known to be wrong is off today."""
    offset = np.zeros(len(day.ids))
    for sensor in sensors_of(day, memory):
        if memory.open(sensor.name, Symptom.BIAS) or today[sensor.name]["trouble"] > 3:
            # One inverter cannot be both the measure of its sensor and measured by it.
            offset[sensor.serves] = (
                today[sensor.name]["power"] if sensor.serves.sum() > 1 else np.nan
            )
    return offset


def sky_change(day: Day, memory: Memory, device: str, since: date) -> float:
    """How much higher the device's sensors read under a clear sky than before; NaN if unknown."""
    changes = [
        _sky_change(memory.sensors[sensor.name].past, since.toordinal())
        for sensor in sensors_of(day, memory)
        if sensor.name in memory.sensors
        and (device == PLANT or sensor.serves[day.ids.index(device)])
    ]
    return float(median(np.array(changes)))


def find(day: Day, memory: Memory) -> Iterator[Evidence]:
    silent: dict[str, Evidence] = {}
    for sensor in sensors_of(day, memory):
        past = memory.sensors[sensor.name].past
        case = memory.first_open(sensor.name, Symptom.BLINDNESS)
        blind = _blindness(day, sensor, past, case)
        if blind and not case and blind.summary == _TROUBLES["silent"][0]:
            silent[sensor.name] = blind
        elif blind:
            yield blind
        if bias := _bias(day, memory, sensor, past):
            yield bias
    # Sensors that fall silent together share a logger.
    case = memory.first_open(PLANT, Symptom.BLINDNESS)
    if len(silent) > 1 or (silent and case):
        summary = f"missing data from {', '.join(silent)}"
        yield replace(next(iter(silent.values())), device=PLANT, case=case, summary=summary)
    else:
        yield from silent.values()
        if case and any(sensor.past["trouble"][-1] == 0 for sensor in memory.sensors.values()):
            yield gone(case)


def _blindness(day: Day, sensor: Sensor, past: Past, case: Case | None) -> Evidence | None:
    trouble, days = past["trouble"], past["day"]
    if np.isnan(trouble[-1]):
        return hidden(case) if case else None
    if trouble[-1] == 0:
        return gone(case) if case else None
    name = list(_TROUBLES)[int(trouble[-1]) - 1]
    spell = days[(trouble > 0) & (days > days[trouble == 0].max(initial=0))]
    if not case and len(spell) < limit.SENSOR_DAYS[name]:
        return None
    summary, fact = _TROUBLES[name]
    since = to_date(spell[0])
    return Evidence(
        sensor.name,
        Symptom.BLINDNESS,
        case=case,
        summary=summary,
        facts=(fact,),
        severity=2,
        since=since,
    )


def _trouble(day: Day, sensor: Sensor, failing: bool) -> float:
    """0, or the place in `_TROUBLES` counted from 1; NaN if the day cannot tell."""
    served = sensor.serves | ~sensor.serves.any()
    producing = (day.power > 0.05 * day.ratings)[:, served].any(axis=1)
    if producing.sum() < 6 or day.has_wrong_scale(sensor.name):
        return np.nan
    reading = _reading(day, sensor.name, sensor.signal)
    if np.isnan(reading)[producing].mean() > 0.7:
        return 1
    column = day.readings.devices.index(sensor.name)
    if day.readings.signals["misplaced_sensor"][0, column]:
        return 5
    missed = (dropouts(day.readings, sensor.signal)[producing, column] == 1).mean()
    ratio = median(np.where(day.producing, day.power / day.ratings, np.nan)[:, served], axis=1)
    ratio = log(divide(ratio, np.where(reading > 50, reading, np.nan)))[day.elevation > 20]
    jumps = np.diff(ratio[:: day.slots_per_sample])
    jumps = jumps[~np.isnan(jumps)]
    if len(jumps) >= 8 and min((jumps > 0.3).mean(), (jumps < -0.3).mean()) > limit.SENSOR_MISMATCH:
        return 4
    if missed >= LOOSE_CONTACT / (3 if failing else 1):
        return 2 if missed > 0.7 else 3
    return 0


def _bias(day: Day, memory: Memory, sensor: Sensor, past: Past) -> Evidence | None:
    case, least = memory.first_open(sensor.name, Symptom.BIAS), limit.SENSOR_BIAS * day.scale
    value, error, days = past["power"], past["error"], past["day"]
    earlier = value[:-1][error[:-1] < least / 2]
    before = case.kept["before"] if case else median(earlier[: max(len(earlier) // 2, 3)])
    gap = before - value
    if np.isnan(gap[-1]) or error[-1] > max(least, abs(gap[-1])) / 2:
        return hidden(case) if case else None
    # Production that is at the model's level leaves the sensor nothing to explain.
    if abs(gap[-1]) < least / 2 or (gap[-1] < 0 and value[-1] < least / 2):
        return gone(case) if case else None
    agreed = (gap / gap[-1] < 0.4) & (error < least)
    spell = (days > days[agreed].max(initial=0)) & ~np.isnan(gap)
    since = days[spell][0]
    usual = case.kept["sky"] if case else _usual_sky(past, since)
    skies = past["sky"][spell & (gap / gap[-1] > 0.6)]
    skies = skies[~np.isnan(skies)][-5:] - usual
    brightest, size = _brightest(skies), float(median(gap[spell][-3:]))
    unseen = day.readings.values("unseen")[0] > limit.UNSEEN_DEGREES
    if (day.first_winter | (unseen & (gap[spell][0] < 0.7 * size)))[sensor.serves].any():
        # A wrong tilt moves the index as the sun gets lower, just when shade takes its share.
        least, brightest = 2 * least, 0.7 * brightest
    if size > 0:
        confirmed = brightest > max(0.55 * size, 0.06)
    else:
        least *= 1.5  # Rain after a dusty spell looks the same: cleaner modules, and a hazy sky.
        confirmed = brightest < min(size / 2, -0.05) and len(skies) >= 2 and spell.sum() >= 5
    if case and not confirmed:
        return gone(case) if len(skies) >= 3 and abs(brightest) < abs(size) / 4 else hidden(case)
    told = [c for d in (PLANT, *day.ids) for c in memory.open(d, Symptom.DECLINE, Symptom.STEP)]
    if not confirmed or (
        not case and (abs(size) < least or any(c.incident.cause == "sensor_fault" for c in told))
    ):
        return None
    side = "high" if size > 0 else "low"
    return Evidence(
        sensor.name,
        Symptom.BIAS,
        case=case,
        summary=f"reads about {abs(np.expm1(size)):.0%} {side}",
        facts=(
            "The production of its inverters has moved against its readings.",
            f"In cloudless spells it reads too {side} for a clear sky, so the change is its own.",
        ),
        severity=2,
        since=to_date(since),
        kept={"before": float(before), "sky": usual},
    )


def _brightest(skies: np.ndarray) -> float:
    """Haze lowers the index and cloud edges raise it. Of one or two days, believe the higher."""
    skies = skies[skies > skies.max(initial=-np.inf) - _HAZIEST]
    return float(quantile(skies, 1 if len(skies) < 3 else 0.6))


def _usual_sky(past: Past, before: float) -> float:
    earlier = past["sky"][(past["day"] < before) & ~np.isnan(past["sky"])][-20:]
    return _brightest(earlier) if len(earlier) >= 3 else 0.0


def _sky_change(past: Past, since: float) -> float:
    skies = past["sky"][(past["day"] >= since) & ~np.isnan(past["sky"])][-4:]
    return float(_brightest(skies) - _usual_sky(past, since))


def _clear_sky_index(day: Day, sensor: Sensor) -> float:
    """The log ratio of reading to clear sky in the day's steadiest bright spells, if it had any."""
    clear = day.readings.sun["clear_ghi"].to_numpy()
    if sensor.signal == "poa_global":
        clear = _reading(day, sensor.name, "clear_on_sensor")
    index = log(divide(_reading(day, sensor.name, sensor.signal), clear))
    index[(clear < 0.6 * or_zero(clear).max()) | (day.elevation < 10)] = np.nan
    if (width := day.slots_per_sample) > 1:
        index = index[: len(index) // width * width].reshape(-1, width).mean(axis=1)
    change = np.abs(np.diff(index, prepend=np.nan)) / np.sqrt(width)
    steady = index[(change < 0.025) & (shifted(change, -1) < 0.025) & (index > -0.5)]
    return float(np.quantile(steady, 0.6)) if len(steady) >= 3 else np.nan


def _reading(day: Day, name: str, signal: str) -> np.ndarray:
    readings = day.readings
    if name not in readings.devices or signal not in readings.signals:
        return np.full(len(readings.day), np.nan)
    return readings.signals[signal][:, readings.devices.index(name)]
