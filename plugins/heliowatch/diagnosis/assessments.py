"""Each inverter-day is healthy, part of an incident, or not assessed with a reason."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.domain.incidents import Incident
from heliowatch.expectation.reference.irradiance import Reference

COLUMNS = ["day", "device", "status", "reason", "cause", "energy_kwh", "expected_kwh", "lost_kwh"]
COLUMNS += ["losses", "reference", "smallest_loss"]
_LEAST_DAYS = 3
_ONLY_OUTAGES = "only outages are assessed"


def assess(
    day: Day,
    losses: Mapping[str, Sequence[tuple[Incident, float]]],
    levels: Mapping[str, Level],
    unassessed: Mapping[str, str],
) -> Iterator[tuple[object, ...]]:
    expected = kwh(np.where(day.unlit & ~day.off, day.power, day.expected))
    for column in np.flatnonzero(day.in_service):
        device, level = day.ids[column], levels.get(day.ids[column])
        own = [*losses.get(device, ()), *losses.get(PLANT, ())]
        status, reason, cause = "healthy", "", ""
        if own:
            status, cause = "incident", max((lost, one.cause) for one, lost in own)[1]
        if unassessed.get(device) and cause in ("", "data_gap"):
            status, reason = "not_assessed", unassessed[device]
        energy = day.energy[column] if day.reporting[column] else np.nan
        lost = float(sum(lost for _, lost in own))
        due = expected[column] if day.reporting[column] or expected[column] else np.nan
        # What the peers lost as well is missing from what they lead one to expect.
        due = np.fmax(due, day.energy[column] + lost) if lost else due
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
