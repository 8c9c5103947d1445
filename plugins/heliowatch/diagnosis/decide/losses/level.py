"""A device's level of production over the past days, with its known sudden losses added back."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.rules.signals import LEAST_CONVERSION_LOSS
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only
from heliowatch.diagnosis.features.over_days.changes import Trend
from heliowatch.diagnosis.features.over_days.course import Series, series
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.sensors import sensors_of
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.diagnosis.training_days import TRAINING_DAYS
from heliowatch.domain.incidents import PLANT
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_PRIOR_NOISE = 0.015
"""Stands in until the noise has been measured."""
_NOISES, _ERRORS, _BETTER_DAYS = 3.6, 2.4, 0.3
_MOST_BOOKED = 2
"""Times the usual loss: a day can fall as far short of it by chance as it can exceed it."""


@dataclass(frozen=True)
class Level:
    day: Day
    trend: Trend
    members: np.ndarray
    """True for its inverters: itself, or for the plant all that report."""
    floor: float
    """About the smallest sudden loss that its noise lets show."""
    reference: Reference | None
    peers: int

    @property
    def device(self) -> str:
        return self.trend.device

    @property
    def course(self) -> Series:
        return self.trend.course

    @property
    def past(self) -> Past:
        return self.trend.past

    @property
    def reports(self) -> bool:
        return bool(self.members.any())

    @property
    def rests_on_sensor(self) -> bool:
        return self.reference == Reference.OWN_SENSOR and not self.peers

    @property
    def is_distant(self) -> bool:
        """Whether today's reference has other clouds."""
        return bool(self.day.has_distant_reference[self.members].any())

    def lost_today(self, size: float, below: float = 0.0) -> dict[str, float]:
        """The part of the missing energy that a loss of `size` on top of `below` accounts for."""
        day, size = self.day, max(size, 0)
        measured, known = day.producing & ~day.unreferenced, day.outlook.known_losses
        by_sensor = self.device == PLANT and not known.any()
        missing = kwh(
            measured * ((day.expected_by_sensor if by_sensor else day.expected) - day.power)
        )
        due = kwh(measured * day.power) * np.expm1(np.maximum(known, size + below))
        shown = np.nan_to_num(divide(missing, due), nan=1.0).clip(0, _MOST_BOOKED)
        return day.by_inverter(day.energy * np.exp(below) * np.expm1(size) * shown, self.members)

    def earlier(self, since: date, sizes: np.ndarray) -> tuple[float, int]:
        """The kWh lost from `since` until yesterday, and on how many measured days.

        `sizes` has the loss on each day of `course`.
        """
        days, energy = self.past["day"][:-1], self.past["energy"][:-1]
        chosen = (days >= since.toordinal()) & ~np.isnan(energy)
        sizes = np.interp(days[chosen], self.course.day, sizes).clip(0)
        return float((energy[chosen] * np.expm1(sizes)).sum()), int(chosen.sum())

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


def level_of(now: Situation, device: str) -> Level:
    day, memory = now.day, now.memory
    columns = np.array([device in (PLANT, name) for name in day.ids])
    past, accepted = memory.healthy_past(device), memory.of(device).accepted_on
    # What the inverter loses in conversion is another symptom, and no loss of the array.
    case, efficiency = memory.first_open(device, Symptom.CONVERSION), past["efficiency"]
    usual = case.signature.healthy["efficiency"] if case else median(efficiency[: -limit.FEW])
    conversion = usual - efficiency
    if case:
        conversion[np.isnan(conversion) & past.since(case.since)] = case.signature.size
    value = past["power"] + np.where(conversion > LEAST_CONVERSION_LOSS / 2, conversion, 0)
    course = series(past["day"], value, past["error"], _PRIOR_NOISE)
    measured = ~np.isnan(value + past["error"])
    course = course._replace(error=np.fmax(course.error, past["spread"][measured]))
    reference, peers = np.append([np.nan, 0], past.columns(["reference", "peers"])[measured])[-2:]
    # The better days are those that a loss would be found on.
    error = quantile(past["spread"][measured][-2 * limit.WEEK :], _BETTER_DAYS)
    floor = np.nanmax([limit.SMALLEST_LOSS, _NOISES * course.noise, _ERRORS * error])

    learned = float(median(day.days_learned[columns]))
    # Until it has been trained on an accepted level alone, the model still knows the old one.
    trusted = learned and not (accepted and (day.date - accepted).days < TRAINING_DAYS)
    zero = (past["power"] - past["absolute"])[measured]
    context = {
        "learned": learned,
        "unseen": float(median(day.unseen[columns])),
        "whole_plant": float(device == PLANT),
        "has_thermometer": float(day.has("temp_air", "temp_module")),
    }
    model_levels = course._replace(value=np.nan_to_num(zero)) if trusted else None
    return Level(
        day,
        Trend(device, course, past, model_levels, _sky(now, columns, past), context),
        day.reporting & columns,
        float(floor) * day.scale,
        None if np.isnan(reference) else Reference(round(reference)),
        int(np.nan_to_num(peers)),
    )


def _sky(now: Situation, columns: np.ndarray, past: Past) -> np.ndarray:
    """For each of its days, the clear-sky index of its sensor, where that is its only reference."""
    alone = ~(past["peers"] > 0)
    for sensor in sensors_of(now.day, now.memory.sensors) if alone.any() else ():
        if (sensor.serves & columns).any():
            own = now.memory.sensors[sensor.name].past
            at = np.searchsorted(own["day"], past["day"])
            return only(alone & (own["day"][at] == past["day"]), own["sky"][at])
    return np.full(len(alone), np.nan)
