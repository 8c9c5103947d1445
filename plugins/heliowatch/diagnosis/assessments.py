"""Each inverter-day is healthy, part of an incident, or not assessed with a reason."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.domain.incidents import Incident
from heliowatch.expectation.following import NINETY_PERCENT
from heliowatch.expectation.reference.series import Reference

COLUMNS = ["day", "device", "status", "reason", "cause", "energy_kwh", "expected_kwh", "lost_kwh"]
COLUMNS += ["expected_low_kwh", "expected_high_kwh", "losses", "reference", "smallest_loss"]
_LEAST_DAYS = 3
_DULLEST = 0.2
"""Of the clear sky: nineteen days in twenty are brighter."""
_WIDEST_BAND = 0.5
_UNRECORDED = 1.15
"""The record of errors lags the season, and lacks the worst days, which opened an incident."""
_ONLY_OUTAGES = "only outages are assessed"


Losses = Mapping[str, Sequence[tuple[Incident, float]]]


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
    known, produced = kwh(np.where(day.unlit, 0, power)), kwh(day.unlit * day.power.clip(0))
    clear, most = day.clearest_kwh, day.most_kwh
    guessed = np.where(lost > 0, day.energy + lost - known, produced).clip(produced, clear)
    daily_error = _UNRECORDED * day.outlook.error
    width = np.exp(NINETY_PERCENT * np.nan_to_num(daily_error))
    expected = np.minimum(known + guessed, most)
    error = np.hypot(day.readings.values("expected_error"), daily_error)
    band = np.exp(NINETY_PERCENT * error.clip(max=_WIDEST_BAND))
    power = np.where(day.unlit, np.where(lost > 0, day.expected, np.nan), power)
    curves = {
        "expected_power": power,
        "expected_low": np.where(day.unlit, _DULLEST * day.potential + 0 * power, power / band),
        "expected_high": np.where(
            day.unlit, day.potential + 0 * power, day.scaled(power, np.log(band))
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
    levels: Mapping[str, Level],
    unassessed: Mapping[str, str],
) -> Iterator[tuple[object, ...]]:
    for column in np.flatnonzero(day.in_service):
        device, level = day.ids[column], levels.get(day.ids[column])
        own = [*losses.get(device, ()), *losses.get(PLANT, ())]
        status, reason, cause = "healthy", "", ""
        if own:
            status, cause = "incident", max((lost, one.cause) for one, lost in own)[1]
        if unassessed.get(device) and cause in ("", "data_gap", "sensor_fault"):
            status, reason = "not_assessed", unassessed[device]
        energy = day.energy[column] if day.reporting[column] else np.nan
        lost = float(sum(lost for _, lost in own))
        due, low, high = (
            one[column] if day.reporting[column] or outcome.expected[column] else np.nan
            for one in outcome[:3]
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


def why_unassessed(day: Day, memory: Memory, level: Level) -> str:
    """Empty if the day could show a steady loss."""
    column = day.ids.index(level.device)
    if day.behind_battery[column] and day.reporting[column]:
        seen = (
            "only large losses of daily energy are assessed"
            if level.course.has(day.date)
            else "it cannot be assessed"
        )
        return f"its AC output includes a battery and its PV input is not exported, so {seen}"
    if level.course.has(day.date) and day.reporting[column]:
        if day.outlook.error[column] > limit.WIDEST_ERROR:
            return f"its references say too little under this sky: {_ONLY_OUTAGES}"
        young = len(level.course.day) < _LEAST_DAYS
        return "too little history: only outages and gross losses are assessed" if young else ""
    if day.planned[:, column].any():
        return "planned work"
    if day.has_wrong_scale(level.device):
        return "its power has a wrong unit or sign, and was rejected"
    if not day.reporting[column]:
        return "no data"
    if any(case.symptom == Symptom.BIAS and case.is_open for case in memory.cases):
        return f"its irradiance sensor is in doubt: {_ONLY_OUTAGES}"
    if day.unlit[day.bright[:, column], column].any():
        return f"no sensor, peer or cloudless sky to compare with: {_ONLY_OUTAGES}"
    if (day.light[:, column] > 300).sum() >= 8:
        return f"too few intervals were free of shade and power limits: {_ONLY_OUTAGES}"
    return "too little irradiance"


def _reference(level: Level | None) -> str:
    if level is None or level.reference is None:
        return ""
    if level.reference <= Reference.OTHER_SENSOR:
        return "sensor"
    return level.reference.name.lower().replace("_", " ")
