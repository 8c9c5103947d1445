"""Each inverter-day is healthy, part of an incident, or not assessed with a reason."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import Seen
from heliowatch.diagnosis.decide.judge import Judgement
from heliowatch.diagnosis.decide.losses.level import Level
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.diagnosis.incidents.lifecycle import Losses
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.incidents import PLANT, SUSPECTED
from heliowatch.expectation.following import NINETY_PERCENT
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording

COLUMNS = ["day", "device", "status", "reason", "cause", "energy_kwh", "expected_kwh", "lost_kwh"]
COLUMNS += ["expected_low_kwh", "expected_high_kwh", "losses", "reference", "smallest_loss"]
_WIDEST_ERROR = 0.2
"""A day whose expected energy is less sure than this would not show the loss of a quarter."""
_SUNNY, _TWO_HOURS = 300, 8
_DULLEST = 0.2
"""Of the clear sky: nineteen days in twenty are brighter."""
_WIDEST_BAND = 0.5
_UNRECORDED = 1.15
"""The record of errors lags the season, and lacks the worst days, which opened an incident."""
_ONLY_OUTAGES = "only outages are assessed"


class Outcome(NamedTuple):
    """For each inverter: the expected energy in kWh, and the bounds of 90% of its healthy days."""

    expected: np.ndarray
    low: np.ndarray
    high: np.ndarray
    curves: dict[str, np.ndarray]


def outcome_of(day: Day, losses: Losses) -> Outcome:
    """Where nothing tells the irradiance, only a known stop or limit shows what was possible."""
    lost = np.array([sum(part for _, part in losses.get(device, ())) for device in day.ids])
    shared = [any(not one.device and part for one, part in losses.get(d, ())) for d in day.ids]
    by_sensor = shared & (kwh(day.expected_by_sensor) > kwh(day.expected))
    power = np.where(by_sensor, day.expected_by_sensor, day.expected)
    known, produced = (
        kwh(np.where(day.unreferenced, 0, power)),
        kwh(day.unreferenced * day.power.clip(0)),
    )
    clear, most = day.clearest_kwh, day.most_kwh
    guessed = np.where(lost > 0, day.energy + lost - known, produced).clip(produced, clear)
    daily_error = _UNRECORDED * day.outlook.error
    width = np.exp(NINETY_PERCENT * np.nan_to_num(daily_error))
    expected = np.minimum(known + guessed, most)
    error = np.hypot(day.readings.values("expected_error"), daily_error)
    band = np.exp(NINETY_PERCENT * error.clip(max=_WIDEST_BAND))
    power = np.where(day.unreferenced, np.where(lost > 0, day.expected, np.nan), power)
    curves = {
        "expected_power": power,
        "expected_low": np.where(
            day.unreferenced, _DULLEST * day.potential + 0 * power, power / band
        ),
        "expected_high": np.where(
            day.unreferenced, day.potential + 0 * power, day.scaled(power, np.log(band))
        ),
    }
    return Outcome(
        expected,
        np.minimum(known / width + produced + _DULLEST * (guessed - produced), expected),
        np.maximum(np.minimum(known * width + np.where(lost > 0, clear, guessed), most), expected),
        {name: np.where(power == 0, 0, values) for name, values in curves.items()},
    )


def assess(
    day: Day,
    outcome: Outcome,
    losses: Losses,
    judged: Judgement,
    unassessed: Mapping[str, str],
) -> Iterator[tuple[object, ...]]:
    suspected = {
        one.evidence.device: f"{SUSPECTED} {wording.words(one.cause)}, which more days must confirm"
        for one in judged.findings
        if one.evidence.seen == Seen.SUSPECTED
    }
    for column in np.flatnonzero(day.in_service):
        device, level = day.ids[column], judged.levels.get(day.ids[column])
        own = [*losses.get(device, ()), *losses.get(PLANT, ())]
        status, reason, cause = "healthy", "", ""
        if own:
            status, cause = "incident", max((lost, one.cause) for one, lost in own)[1]
        if unassessed.get(device) and cause in ("", "data_gap", "sensor_fault"):
            status, reason = "not_assessed", unassessed[device]
        elif not own and (suspicion := suspected.get(device) or suspected.get(PLANT)):
            status, reason = "not_assessed", suspicion
        energy = day.energy[column] if day.reporting[column] else np.nan
        lost = float(sum(lost for _, lost in own))
        due, low, high = (
            one[column] if day.reporting[column] or outcome.expected[column] else np.nan
            for one in (outcome.expected, outcome.low, outcome.high)
        )
        shares = [(incident.key, lost) for incident, lost in own]
        smallest = -np.expm1(-level.floor) if level and level.reference is not None else np.nan
        yield (
            day.date,
            device,
            status,
            reason,
            cause,
            energy,
            due,
            lost,
            low,
            high,
            shares,
            _reference(level),
            smallest,
        )


def unassessed(day: Day, memory: Memory, levels: Mapping[str, Level]) -> dict[str, str]:
    """By inverter, why the day could not show a steady loss; empty where it could."""
    return {name: _why(day, memory, level) for name, level in levels.items() if name != PLANT}


def _why(day: Day, memory: Memory, level: Level) -> str:
    column = day.ids.index(level.device)
    if day.behind_battery[column] and day.reporting[column]:
        seen = (
            "only large losses of daily energy are assessed"
            if level.course.has(day.date)
            else "it cannot be assessed"
        )
        return f"its AC output includes a battery and its PV input is not exported, so {seen}"
    # Under cloud, a distant reference gives the day's energy but not the array's level.
    by_energy = level.is_distant and not np.isnan(level.past.on(day.date).get("yield", np.nan))
    if (level.course.has(day.date) or by_energy) and day.reporting[column]:
        if day.outlook.error[column] > _WIDEST_ERROR:
            return f"its references say too little under this sky: {_ONLY_OUTAGES}"
        young = len(level.course.day) < limit.FEW
        return "too little history: only outages and gross losses are assessed" if young else ""
    if day.planned[:, column].any():
        return "planned work"
    if day.has_wrong_scale(level.device):
        return "its power has a wrong unit or sign, and was rejected"
    if not day.reporting[column]:
        return "no data"
    if memory.all_open(Symptom.SWAP):
        return "the data of some inverters are swapped"
    if memory.all_open(Symptom.BIAS):
        return f"its irradiance sensor is in doubt: {_ONLY_OUTAGES}"
    if day.unreferenced[day.bright[:, column], column].any():
        return f"no sensor, peer or cloudless sky to compare with: {_ONLY_OUTAGES}"
    if (day.irradiance[:, column] > _SUNNY).sum() >= _TWO_HOURS:
        return f"too few intervals were free of shade and power limits: {_ONLY_OUTAGES}"
    return "too little irradiance"


def _reference(level: Level | None) -> str:
    if level is None or level.reference is None:
        return ""
    if level.reference <= Reference.OTHER_SENSOR:
        return "sensor"
    return level.reference.name.lower().replace("_", " ")
