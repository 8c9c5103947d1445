"""A device's level of production over the past days, with its open sudden losses added back."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.over_days.course import Series, series
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Past, Symptom
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_RECENT_DAYS, _BETTER_DAYS = 14, 0.3
_MOST_BOOKED = 2
"""Times the usual loss: a day can fall as far short of it by chance as it can exceed it."""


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
    model_levels: Series | None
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

    def highest_before(self, since: date) -> float:
        """A fall back from above this is no loss: its references were low, and have recovered."""
        if self.model_levels is None:
            return np.inf
        earlier = self.model_levels.where(self.model_levels.day < since.toordinal())
        return earlier.last(_RECENT_DAYS // 2).median() + limit.HIGHEST_CLEAN + self.floor / 3

    def present(self) -> float:
        return self.course.last(5).median()

    def lost_today(self, day: Day, size: float, below: float = 0.0) -> dict[str, float]:
        """The part of the missing energy that a loss of `size` on top of `below` accounts for."""
        size, measured = max(size, 0), day.producing & ~day.unlit
        usual = day.energy * np.exp(below) * np.expm1(size)
        missing = kwh(np.where(measured, day.expected - day.power, 0))
        if self.device == PLANT and not self.steps and not day.outlook.open_losses.any():
            missing = kwh(np.where(measured, day.expected_by_sensor - day.power, 0))
        due = kwh(measured * day.power) * np.expm1(
            np.maximum(day.outlook.open_losses, size + below)
        )
        shown = np.nan_to_num(divide(missing, due), nan=1.0).clip(0, _MOST_BOOKED)
        return day.by_inverter(usual * shown, self.members)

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
    value = (
        past["power"]
        + np.nan_to_num(past["restored"])
        + known
        + np.where(conversion > limit.CONVERSION_FLOOR / 2, conversion, 0)
    )
    course = series(past["day"], value, past["error"], limit.PRIOR_NOISE)
    by_sky = past["spread"][~np.isnan(value + past["error"])]
    course = course._replace(error=np.fmax(course.error, by_sky))

    measured = np.flatnonzero(~np.isnan(past["power"]))

    def lately(name: str) -> float:
        return past[name][measured[-1]] if len(measured) else np.nan

    learned = float(statistics.median(day.days_learned[columns].tolist()))
    reference = None if np.isnan(lately("reference")) else Reference(round(lately("reference")))
    peers = int(lately("peers")) if lately("peers") > 0 else 0
    # The better days are those that a loss would be found on.
    spread = np.nan_to_num(quantile(past["spread"][measured[-_RECENT_DAYS:]], _BETTER_DAYS))
    least = limit.PLANT_FLOOR if device == PLANT else limit.STEP_FLOOR
    floor = max(least, limit.STEP_NOISES * course.noise, limit.STEP_ERRORS * float(spread))
    if memory.open(device, Symptom.WEAKNESS):
        floor *= 2 if learned else 3  # A weak inverter's normal is unsteady.
    elif steps or (device and memory.open(PLANT, Symptom.STEP, Symptom.DECLINE)):
        floor *= 1.5
    elif memory.open(device, Symptom.DECLINE) and np.isnan(lately("voltage")):
        floor *= 2  # Drizzle on dust adds a step of its own, and only DC signals could tell.

    by_sensor = reference == Reference.OWN_SENSOR and day.has_thermometer
    good = (by_sensor and peers < 2) or 0 < spread < limit.PRECISE_ERROR
    drift = limit.KNOWN_SEASON_DRIFT if good else limit.UNKNOWN_SEASON_DRIFT
    year = learned >= limit.WHOLE_YEAR
    least = limit.DECLINE_FLOOR * (1 if good else limit.UNSURE_DECLINE)
    slow_floor = max(least, limit.DECLINE_NOISES * course.noise, floor)
    # Where the model's healthy level lies among these figures, which only follow changes.
    zero = series(past["day"], past["power"] - past["absolute"], past["error"], limit.PRIOR_NOISE)
    model_level = float(np.nan_to_num(zero.last(_RECENT_DAYS // 2).median()))
    highest = model_level + limit.HIGHEST_CLEAN if learned else np.inf
    clean = course.last(5).median() if own.clean is None else own.clean
    return Level(
        device,
        members,
        past,
        course,
        steps,
        min(clean, highest),
        floor * day.scale,
        slow_floor * day.scale,
        limit.AGEING if year else drift,
        highest,
        zero if learned else None,
        reference,
        peers,
    )


def clean_level(level: Level, day: Day, memory: Memory) -> float | None:
    """The clean level after today. It rises with the device, and sinks no faster than `drift`."""
    own = memory.of(level.device)
    if own.clean is None:
        # A model that knows every season has learned the clean array.
        if level.knows_seasons and own.accepted_on is None:
            return level.highest - limit.HIGHEST_CLEAN if len(level.course.day) else None
        return level.clean if len(level.course.day) >= 3 else None
    sunk = own.clean - (0 if memory.open(level.device, Symptom.DECLINE) else level.drift)
    risen = level.course.last(9).median() if len(level.course.day) >= 5 else np.nan
    return float(np.fmax(sunk, min(risen, level.highest)))
