"""A device's level of production over the past days, with its open sudden losses added back."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days.course import Series, series
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Past, Symptom
from heliowatch.expectation.reference.irradiance import Reference
from heliowatch.util import wording
from heliowatch.util.robust import median


@dataclass(frozen=True)
class Level:
    device: str
    members: np.ndarray
    """True for its inverters: itself, or for the plant all that report."""
    past: Past
    course: Series
    steps: list[Case]
    clean: float
    floor: float
    """The smallest sudden loss that its noise lets show."""
    slow_floor: float
    drift: float
    """What the clean level may sink by in a day."""
    highest: float
    reference: Reference | None
    peers: int

    @property
    def rests_on_sensor(self) -> bool:
        return self.reference == Reference.OWN_SENSOR and self.peers < 3

    @property
    def reports(self) -> bool:
        return bool(self.members.any())

    @property
    def knows_seasons(self) -> bool:
        return self.drift == limit.AGEING

    def unmeasured(self, day: Day, case: Case, below: float) -> Iterator[Evidence]:
        """A loss goes on through a day that cannot show it. The plant's needs a sensor for that."""
        if self.device != PLANT or (day.reference == Reference.OWN_SENSOR).any():
            yield hidden(case, self.lost_today(day, case.kept["size"], below), self.reports)
        elif (day.date - case.incident.last_seen_on).days > limit.RETURN_DAYS:
            yield gone(case)

    def present(self) -> float:
        return self.course.last(5).median()

    def lost_today(self, day: Day, size: float, below: float = 0.0) -> dict[str, float]:
        """What a loss of `size` costs on top of losses of `below`; clipping hides a part of it."""
        power, gain = day.power.clip(0) * np.exp(below), np.expm1(max(size, 0))
        visible = np.minimum(power * gain, (day.model_power - power).clip(0))
        lost = (
            np.nansum(np.where(day.readings.values("clipped"), visible, power * gain), axis=0) / 4
        )
        lost = np.where(day.behind_battery, day.energy * np.exp(below) * gain, lost)
        return day.by_inverter(lost, self.members)

    def earlier(self, since: date, sizes: np.ndarray | float) -> tuple[float, int]:
        """The kWh lost from `since` until yesterday, and on how many measured days."""
        days, energy = self.past["day"][:-1], self.past["energy"][:-1]
        chosen = (days >= since.toordinal()) & ~np.isnan(energy)
        if not np.isscalar(sizes):
            sizes = np.interp(days[chosen], self.course.day, sizes)
        return float((energy[chosen] * np.expm1(np.clip(sizes, 0, None))).sum()), int(chosen.sum())

    def comparison(self) -> tuple[str, ...]:
        if self.device == PLANT:
            return ("Most inverters are down alike against the irradiance sensors.",)
        if self.peers == 1 and self.reference == Reference.PEERS:
            return (
                "One other inverter is the only reference. If that one has gained, "
                "check both ratings in fleet.yaml.",
            )
        if self.reference == Reference.NEIGHBOURS:
            return ("It was compared with the plants nearby.",)
        if self.reference == Reference.SATELLITE and not self.peers:
            return ("It was compared with satellite irradiance.",)
        if self.peers:
            return (f"It was compared with {wording.count(self.peers, 'healthy inverter')}.",)
        return ()


def level_of(day: Day, memory: Memory, device: str) -> Level:
    own, steps = memory.of(device), memory.open(device, Symptom.STEP)
    columns = np.array([device in (PLANT, name) for name in day.ids])
    past, members = own.past, day.reporting & columns
    known = sum(case.kept["size"] * (past["day"] >= case.since.toordinal()) for case in steps)
    # What the inverter loses in conversion is another symptom, and no loss of the array.
    case = memory.first_open(device, Symptom.CONVERSION)
    usual = case.kept["before"] if case else median(past["efficiency"][:-3])
    conversion = usual - past["efficiency"]
    value = past["power"] + known + np.where(conversion > limit.CONVERSION_FLOOR / 2, conversion, 0)
    sparse = len(day.ids) == 1 and bool(day.distant.any())
    course = series(past["day"], value, past["error"], limit.PRIOR_NOISE, sparse)

    measured = np.flatnonzero(~np.isnan(past["power"]))

    def lately(name: str) -> float:
        return past[name][measured[-1]] if len(measured) else np.nan

    learned = float(statistics.median(day.days_learned[columns].tolist()))
    # The days that a step is measured against must not be those of a young model either.
    young = not learned or (past["newcomer"][-14:] == 1).any()
    reference = None if np.isnan(lately("reference")) else Reference(round(lately("reference")))
    peers = int(lately("peers")) if lately("peers") > 0 else 0
    floor = max(limit.STEP_FLOOR, limit.STEP_NOISES * course.noise)
    if device == PLANT:
        floor = max(floor, limit.PLANT_FLOOR)
    if day.behind_battery[columns].any():
        floor = max(floor, limit.BATTERY_FLOOR)
    elif reference == Reference.CLEAR_SKY:
        floor = max(floor, limit.CLEAR_SKY_FLOOR)
    elif learned and reference == Reference.NEIGHBOURS:
        floor = max(floor, limit.DISTANT_FLOOR if sparse else limit.NEIGHBOURS_FLOOR)
    elif learned and reference == Reference.SATELLITE:
        floor = max(limit.SATELLITE_FLOOR, limit.SATELLITE_NOISES * course.noise)
    elif young or (peers < 2 and reference != Reference.OWN_SENSOR):
        floor = max(floor, limit.UNTRAINED_FLOOR)
    elif reference != Reference.OWN_SENSOR and not lately("alike") > 0.5:
        floor = max(floor, limit.UNLIKE_FLOOR)
    if reference == Reference.OWN_SENSOR and peers < 2 and not day.has_thermometer:
        floor = max(floor, limit.NO_THERMOMETER_FLOOR)
    if memory.open(device, Symptom.WEAKNESS):
        floor *= 2 if learned else 3  # A weak inverter's normal is unsteady.
    elif steps or (device and memory.open(PLANT, Symptom.STEP, Symptom.DECLINE)):
        floor *= 1.5
    elif memory.open(device, Symptom.DECLINE) and np.isnan(lately("voltage")):
        floor *= 2  # Drizzle on dust adds a step of its own, and only DC signals could tell.

    by_sensor = reference == Reference.OWN_SENSOR and day.has_thermometer
    good = by_sensor or (peers >= 2 and lately("alike") > 0.5)
    drift = limit.KNOWN_SEASON_DRIFT if good else limit.UNKNOWN_SEASON_DRIFT
    year = learned >= limit.WHOLE_YEAR
    slow_floor = max(limit.DECLINE_FLOOR, limit.DECLINE_NOISES * course.noise, floor)
    slow_floor *= 1 if good or (year and peers >= 2) else limit.UNSURE_DECLINE
    highest = limit.HIGHEST_CLEAN if learned else np.inf
    clean = own.clean if own.clean is not None else min(course.last(5).median(), highest)
    return Level(
        device,
        members,
        past,
        course,
        steps,
        clean,
        floor * day.scale,
        slow_floor * day.scale,
        limit.AGEING if year else drift,
        highest,
        reference,
        peers,
    )


def clean_level(level: Level, day: Day, memory: Memory) -> float | None:
    """The clean level after today. It rises with the device, and sinks no faster than `drift`."""
    own = memory.of(level.device)
    if own.clean is None:
        # A model that knows every season has learned the clean array.
        if level.knows_seasons and own.accepted_on is None:
            return 0.0
        return level.clean if len(level.course.day) >= 3 else None
    sunk = own.clean - (0 if memory.open(level.device, Symptom.DECLINE) else level.drift)
    risen = level.course.last(9).median() if len(level.course.day) >= 5 else np.nan
    clean = float(np.fmax(sunk, min(risen, level.highest)))
    # A young model learns some soiling as normal, so the clean level may well lie above it.
    return min(clean, level.highest) if level.knows_seasons else clean
