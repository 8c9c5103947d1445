"""An inverter's own signals that have left their usual level: temperature and efficiency."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, or_zero
from heliowatch.diagnosis.evidence.over_days.course import Series, series, to_date
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.memory import Case, Memory, Symptom
from heliowatch.util.robust import median

_MODEL_KELVIN = 1.0


def find(day: Day, memory: Memory, column: int) -> Iterator[Evidence]:
    if memory.first_open(day.ids[column], Symptom.STOP) and not day.running[column]:
        return
    for one in (_heat, _conversion):
        if found := one(day, memory, column):
            yield found


def _usual(course: Series) -> float:
    """The level before the last week, which a fault that grows for days has not yet moved."""
    earlier = course.where(slice(None, -7 if len(course.day) > 14 else -2)).last(30)
    return earlier.median() if len(earlier.day) >= 3 else np.nan


def _spell(course: Series, fall: np.ndarray, least: float, case: Case | None) -> date | None:
    """Since when the figure has been down, if that is certain: on two days, or far on one."""
    clear = fall > np.maximum(least / 2, 2.5 * course.error)
    if case:
        return case.since if fall[-1] >= 0.6 * least else None
    if not clear[-1] or not (
        fall[-1] >= 3 * least
        or (clear[-2] and fall[-2:].mean() >= least and fall[-1] >= 0.75 * least)
    ):
        return None
    return to_date(course.day[course.day > course.day[fall < least / 2].max(initial=0)][0])


def _untested(day: Day, column: int, case: Case | None, signal: str) -> Evidence | None:
    """An open fault goes on through dull days, but not once its signal is no longer exported."""
    if case and day.running[column] and np.isnan(day.readings.values(signal)[:, column]).all():
        return (
            gone(case) if (day.date - case.incident.last_seen_on).days > limit.RETURN_DAYS else None
        )
    return hidden(case, measured=day.reporting[column]) if case else None


def _heat(day: Day, memory: Memory, column: int) -> Evidence | None:
    device = day.ids[column]
    past, case = memory.of(device).past, memory.first_open(device, Symptom.HEAT)
    if np.isnan(past["heat_alone"][-1]):
        return _untested(day, column, case, "temp_inverter")
    course = alone = series(past["day"], past["heat_alone"], past["heat_error"], 1.5)
    kept = case.kept if case else {"heat_alone": _usual(alone)}
    fall, scale = kept["heat_alone"] - alone.value, day.scale
    scale *= 1 if day.has_thermometer or len(day.ids) > 2 else 2
    least = max(limit.HEAT_KELVIN_ALONE * scale, limit.HEAT_NOISES * alone.noise * day.scale)
    if not np.isnan(past["heat"][-1]):
        course = series(past["day"], past["heat"], past["heat_error"], 1.0)
        kept = {"before": _usual(course)} | kept
        # Wind may cool the peers and miss this one, so it must be hot for its load as well.
        by_load = 1.3 * np.interp(course.day, alone.day, fall) + limit.WIND_KELVIN
        fall = np.minimum(kept["before"] - course.value, by_load)
        # After a spell cooler than the model, coming back to it is no heat.
        least = (limit.HEAT_KELVIN + course.noise / 2) * scale
        least += np.clip(kept["before"] - _MODEL_KELVIN, 0, limit.HEAT_KELVIN)
    if np.isnan(fall[-1]) or len(fall) < 2:
        return None
    since = _spell(course, fall, least, case)
    if since is None:
        return gone(case) if case and fall[-2] < 0.6 * least else None
    hottest = np.nanmax(day.readings.values("temp_inverter")[:, column])
    return Evidence(
        device,
        Symptom.HEAT,
        case=case,
        summary=f"{fall[-1]:.0f} °C hotter than usual",
        facts=(f"It reached {hottest:.0f} °C, which its load and the weather do not explain.",),
        severity=2 + (fall[-1] > 8) + (fall[-1] > 20),
        since=since,
        moved={"temp_inverter": float(fall[-1])},
        kept=kept,
    )


def _conversion(day: Day, memory: Memory, column: int) -> Evidence | None:
    device = day.ids[column]
    past, case = memory.of(device).past, memory.first_open(device, Symptom.CONVERSION)
    if np.isnan(past["efficiency"][-1]):
        if case and day.running[column] and (day.date - case.incident.last_seen_on).days < 3:
            return hidden(case, {device: day.energy[column] * np.expm1(case.kept["size"])})
        return _untested(day, column, case, "current_dc")
    course = series(past["day"], past["efficiency"], past["efficiency_error"], 0.005)
    before = case.kept["before"] if case else _usual(course)
    least = max(limit.CONVERSION_FLOOR, limit.CONVERSION_NOISES * course.noise) * day.scale
    fall = before - course.value
    if np.isnan(before) or len(fall) < 2:
        return None
    since = _spell(course, fall, least, case)
    if since is None:
        return gone(case) if case and fall[-2] < 0.6 * least else None
    # A DC meter that has begun to read high lowers the efficiency too, but costs nothing.
    during = past["day"] >= since.toordinal()
    fell = median(past["power"][~during][-10:]) - median(past["power"][during])
    if not case and fell < fall[-1] / 2 - 2 * past["error"][-1]:
        return None
    share = float(-np.expm1(-fall[-1]))
    lost = past["energy"][during] * np.expm1(
        np.interp(past["day"][during], course.day, fall).clip(0)
    )
    return Evidence(
        device,
        Symptom.CONVERSION,
        case=case,
        summary=f"AC power {share:.1%} low for its DC input",
        facts=(f"AC power is {share:.1%} lower against the measured DC input than it used to be.",),
        severity=max(2, severity_of(share)),
        share=share,
        lost={device: float(or_zero(lost[-1]))},
        since=since,
        earlier_kwh=float(np.nansum(lost[:-1])),
        earlier_days=len(lost) - 1,
        moved={"efficiency": -share},
        kept={"before": before, "size": float(fall[-1])},
    )
