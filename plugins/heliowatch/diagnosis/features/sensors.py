"""An irradiance sensor is checked against its inverters, and then against the clear sky.

The inverters alone cannot tell a sensor that reads high from modules that produce less. A
cloudless spell can, since nothing is brighter than a clear sky.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.candidate import Candidate
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import only, or_zero, shifted
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.domain.signals import SATELLITE
from heliowatch.expectation.reference.doubt import LOOSE_CONTACT, dropouts
from heliowatch.util.robust import divide, log, median, quantile, spread

SMALLEST_BIAS = 0.07
_HAZIEST = 0.15
"""A steady spell further under the brightest was an even overcast."""
_PRODUCING, _LEAST_INTERVALS, _LEAST_READING, _HIGH_SUN = 0.05, 8, 50, 20
_JUMP, _MISMATCH = 0.3, 0.2
"""The share of a day's intervals far above the sensor, and far below it, that no cloud explains."""
_STEADY, _BRIGHTER = 0.025, 0.6
_PLAIN_BIAS, _MOSTLY, _LITTLE = 0.1, 0.5, 0.3
_OVERCAST, _AGREED = -0.5, 0.4
_LATELY, _EARLIER = 5, 20


class Trouble(IntEnum):
    NONE = 0
    MISSING = 1
    DEAD = 2
    LOOSE = 3
    ELSEWHERE = 4
    MISPLACED = 5


@dataclass(frozen=True)
class Sensor:
    name: str
    signal: str
    serves: np.ndarray
    """True for the inverters whose irradiance it gives."""


class Bias(NamedTuple):
    candidate: Candidate
    """Its size is positive for a sensor that reads high."""
    healthy: dict[str, float]
    """The sensor's `power` and `sky` before."""
    sky_rise: float

    @property
    def is_unmistakable(self) -> bool:
        """It has risen against the clear sky, evenly over the day, and its arrays have not fallen.

        A sensor in another plane does the first as the seasons pass, but not the second.
        """
        seen = self.candidate.features
        lasting = self.candidate.size > _PLAIN_BIAS and seen["days"] >= limit.WEEK
        risen = seen["skies"] >= limit.FEW and seen["sky_rise"] > _MOSTLY
        return lasting and risen and seen["uneven"] < _LITTLE and seen["envelope_fall"] < _LITTLE


def sensors_of(day: Day, known: Iterable[str]) -> list[Sensor]:
    """The irradiance sensors that reported today, and those `known` from earlier days."""
    found, known = [], set(known)
    if not known and not day.has("poa_global", "ghi"):
        return []
    for name in sorted({*day.readings.devices, *known} - {SATELLITE}):
        signals = [s for s in ("poa_global", "ghi") if not np.isnan(_reading(day, name, s)).all()]
        if signals or name in known:
            found.append(Sensor(name, [*signals, "poa_global"][0], day.readings.owners(name)))
    # Inverters with none of their own use the sensors that belong to nobody; failing those, all.
    names = [sensor.name for sensor in found]
    without = np.array([not one.sensor and one.id not in names for one in day.plant.inverters])
    free = [sensor for sensor in found if not sensor.serves.any()]
    plants = [s.name for s in free] if any(s.signal == "poa_global" for s in free) else names
    return [replace(s, serves=s.serves | without) if s.name in plants else s for s in found]


def measure(
    day: Day, sensor: Sensor, figures: dict[str, np.ndarray], healthy: np.ndarray
) -> dict[str, float]:
    """The middle of its inverters' `figures`, its clear-`sky` index, and any `trouble`."""
    # A sensor's only inverter remains the only check on it, whatever ails that inverter.
    served = sensor.serves & healthy if (sensor.serves & healthy).any() else sensor.serves
    middles = {name: float(median(values[served])) for name, values in figures.items()}
    return middles | {"sky": _clear_sky_index(day, sensor), "trouble": _trouble(day, sensor)}


def bias(day: Day, sensor: Sensor, past: Past, healthy: dict[str, float] | None) -> Bias | None:
    """How far its inverters have moved against it, from `healthy` or else from its older days."""
    value, error, days = past["power"], past["error"], past["day"]
    earlier = value[:-1][error[:-1] < SMALLEST_BIAS / 2]
    earlier = earlier[: max(len(earlier) // 2, limit.FEW)]
    before = healthy["power"] if healthy else float(median(earlier))
    gap = before - value
    if not abs(gap[-1]) > 0 or error[-1] > max(SMALLEST_BIAS, abs(gap[-1])) / 2:
        return None
    agreed = (gap / gap[-1] < _AGREED) & (error < SMALLEST_BIAS)
    spell = (days > days[agreed].max(initial=0)) & ~np.isnan(gap)
    older = days < days[spell][0]
    usual_skies = past["sky"][older & ~np.isnan(past["sky"])][-_EARLIER:]
    usual = _brightest(usual_skies) if len(usual_skies) >= limit.FEW else 0.0
    usual = healthy["sky"] if healthy else usual
    skies = past["sky"][spell & (gap / gap[-1] > 1 - _AGREED) & ~np.isnan(past["sky"])][-_LATELY:]
    size, rise = float(median(gap[spell][-limit.FEW :])), _brightest(skies) - usual
    envelope = past["envelope"]
    features = {
        "size": abs(size),
        "reads_high": float(size > 0),
        "days": float(spell.sum()),
        "in_noises": abs(size) / float(spread(value[older]) + error[-1]),
        "from_model": float(-median(value[spell][-limit.FEW :]) / size),
        "edge": float(gap[spell][0] / size),
        "scatter": float(gap[spell][-_LATELY:].std() / abs(size)),
        "sky_rise": rise / size,
        "sky_level": _brightest(skies) / size,
        "sky_in_noises": rise * np.sign(size) / float(spread(usual_skies) + _STEADY),
        "skies": float(len(skies)),
        "envelope_fall": float(quantile(envelope[older], limit.MOST) - quantile(envelope[spell], 1))
        / size,
        "uneven": float(median(past["uneven"][spell]) / abs(size)),
        "unseen": float(day.unseen[sensor.serves].max(initial=0)),
        "learned": float(median(day.days_learned[sensor.serves])),
    }
    found = Candidate("sensor", sensor.name, day.date, to_date(days[spell][0]), size, features)
    return Bias(found, {"power": before, "sky": usual}, rise)


def _brightest(skies: np.ndarray) -> float:
    """Haze lowers the index and cloud edges raise it. Of one or two days, believe the higher."""
    skies = skies[skies > skies.max(initial=-np.inf) - _HAZIEST]
    return float(quantile(skies, 1 if len(skies) < limit.FEW else _BRIGHTER))


def _trouble(day: Day, sensor: Sensor) -> float:
    """A `Trouble`; NaN if the day cannot tell."""
    served = sensor.serves | ~sensor.serves.any()
    load = only(day.producing, day.power / day.ratings)[:, served]
    producing = (load > _PRODUCING).any(axis=1)
    if producing.sum() < _LEAST_INTERVALS or day.has_wrong_scale(sensor.name):
        return np.nan
    reading = _reading(day, sensor.name, sensor.signal)
    if np.isnan(reading)[producing].mean() > limit.MOST:
        return Trouble.MISSING
    column = day.readings.devices.index(sensor.name)
    if day.readings.signals["misplaced_sensor"][0, column]:
        return Trouble.MISPLACED
    ratio = log(divide(median(load, axis=1), only(reading > _LEAST_READING, reading)))
    jumps = np.diff(ratio[day.elevation > _HIGH_SUN][:: day.step])
    jumps = jumps[~np.isnan(jumps)]
    both_ways = min((jumps > _JUMP).sum(), (jumps < -_JUMP).sum())
    if len(jumps) >= _LEAST_INTERVALS and both_ways > _MISMATCH * len(jumps):
        return Trouble.ELSEWHERE
    missed = (dropouts(day.readings, sensor.signal)[producing, column] == 1).mean()
    if missed >= LOOSE_CONTACT:
        return Trouble.DEAD if missed > limit.MOST else Trouble.LOOSE
    return np.nan if missed > LOOSE_CONTACT / limit.FEW else Trouble.NONE


def _clear_sky_index(day: Day, sensor: Sensor) -> float:
    """The log ratio of reading to clear sky in the day's steadiest bright spells, if it had any."""
    clear = day.readings.sun["clear_ghi"].to_numpy()
    if sensor.signal == "poa_global":
        clear = _reading(day, sensor.name, "clear_on_sensor")
    high = (clear >= _BRIGHTER * or_zero(clear).max()) & (day.elevation >= _HIGH_SUN / 2)
    index = only(high, log(divide(_reading(day, sensor.name, sensor.signal), clear)))
    index = index[: len(index) // day.step * day.step].reshape(-1, day.step).mean(axis=1)
    change = np.abs(np.diff(index, prepend=np.nan)) / np.sqrt(day.step)
    steady = index[(change < _STEADY) & (shifted(change, -1) < _STEADY) & (index > _OVERCAST)]
    return float(quantile(steady, _BRIGHTER)) if len(steady) >= limit.FEW else np.nan


def _reading(day: Day, name: str, signal: str) -> np.ndarray:
    readings = day.readings
    if name not in readings.devices or signal not in readings.signals:
        return np.full(len(readings.day), np.nan)
    return readings.signals[signal][:, readings.devices.index(name)]
