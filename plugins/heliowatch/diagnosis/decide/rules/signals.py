"""An inverter's own signals that have left their usual level: temperature and efficiency."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import or_zero
from heliowatch.diagnosis.features.over_days.course import Series, series, to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.util.robust import median

_KELVIN, _KELVIN_ALONE, _WIND_KELVIN = 3.8, 8.0, 2.0
"""Without peers, the weather inside a room or cabinet passes for the inverter's own heat."""
_BY_LOAD, _SEVERE_KELVIN = 1.3, (8, 20)
LEAST_CONVERSION_LOSS, _EFFICIENCY_NOISE = 0.015, 0.005
_PLAUSIBLE_EFFICIENCY = np.log([0.8, 1.1])
"""Outside it, the DC values are not of the whole inverter, or are no measurements."""
_NOISES, _CERTAIN, _USUAL_DAYS = 3.8, 2.5, 30


def find(now: Situation, column: int) -> Iterator[Evidence]:
    device = now.day.ids[column]
    if now.has(device, Symptom.STOP) and not now.day.running[column]:
        return
    past = now.memory.of(device).repaired_past()
    for symptom, rule in (Symptom.HEAT, _heat), (Symptom.CONVERSION, _conversion):
        if found := rule(now.day, column, past, now.memory.first_open(device, symptom)):
            yield found


def _usual(course: Series) -> float:
    """The level before the last week, which a fault that grows for days has not yet moved."""
    recent = limit.WEEK if len(course.day) > 2 * limit.WEEK else 2
    earlier = course.where(slice(-recent)).last(_USUAL_DAYS)
    return earlier.median() if len(earlier.day) >= limit.FEW else np.nan


def _spell(course: Series, fall: np.ndarray, least: float, case: Case | None) -> date | None:
    """Since when the figure has been down, if that is certain: on two days, or far on one."""
    if case:
        return case.since if fall[-1] >= limit.REPAIRED * least else None
    clear = fall > np.maximum(least / 2, _CERTAIN * course.error)
    twice = clear[-2] and fall[-2:].mean() >= least and fall[-1] >= limit.MOST * least
    if not clear[-1] or not (twice or fall[-1] >= limit.FEW * least):
        return None
    return to_date(course.day[course.day > course.day[fall < least / 2].max(initial=0)][0])


def _untested(day: Day, column: int, case: Case | None, *signals: str) -> Evidence | None:
    """An open fault goes on through dull days, but not once its signal is no longer exported."""
    exported = any(not np.isnan(day.readings.values(one)[:, column]).all() for one in signals)
    if case and day.running[column] and not exported:
        return gone(case) if (day.date - case.incident.last_seen_on).days > limit.WEEK else None
    return hidden(case, measured=day.reporting[column]) if case else None


def _heat(day: Day, column: int, past: Past, case: Case | None) -> Evidence | None:
    if np.isnan(past["heat_alone"][-1]):
        return _untested(day, column, case, "temp_inverter")
    course = alone = series(past["day"], past["heat_alone"], past["heat_error"], _WIND_KELVIN)
    healthy = case.signature.healthy if case else {"heat_alone": _usual(alone)}
    fall = healthy["heat_alone"] - alone.value
    scale = day.scale * (1 if day.has("temp_air", "temp_module") or len(day.ids) > 2 else 2)
    # Nor may it be within the swings that sun and wind give a cabinet from day to day.
    least = max(_KELVIN_ALONE * scale, _NOISES * alone.noise * day.scale)
    if not np.isnan(past["heat"][-1]):
        course = series(past["day"], past["heat"], past["heat_error"], 1.0)
        healthy = {"heat": _usual(course)} | healthy
        # Wind may cool the peers and miss this one, so it must be hot for its load as well.
        by_load = _BY_LOAD * np.interp(course.day, alone.day, fall) + _WIND_KELVIN
        fall = np.minimum(healthy["heat"] - course.value, by_load)
        # After a spell cooler than the model, coming back to it is no heat.
        least = (_KELVIN + course.noise / 2) * scale + np.clip(healthy["heat"] - 1, 0, _KELVIN)
    if np.isnan(fall[-1]) or len(fall) < 2:
        return None
    if (since := _spell(course, fall, least, case)) is None:
        return gone(case) if case and fall[-2] < limit.REPAIRED * least else None
    hottest = np.nanmax(day.readings.values("temp_inverter")[:, column])
    return Evidence(
        day.ids[column],
        Symptom.HEAT,
        case=case,
        summary=f"{fall[-1]:.0f} °C hotter than usual",
        facts=(f"It reached {hottest:.0f} °C, which its load and the weather do not explain.",),
        severity=VISIT + int(np.searchsorted(_SEVERE_KELVIN, fall[-1])),
        since=since,
        moved={"temp_inverter": float(fall[-1])},
        signature=Signature(healthy=healthy),
    )


def _conversion(day: Day, column: int, past: Past, case: Case | None) -> Evidence | None:
    device = day.ids[column]
    if np.isnan(past["efficiency"][-1]):
        if case and day.running[column] and (day.date - case.incident.last_seen_on).days <= 2:
            return hidden(case, {device: day.energy[column] * np.expm1(case.signature.size)})
        return _untested(day, column, case, "current_dc", "power_dc")
    course = series(past["day"], past["efficiency"], past["efficiency_error"], _EFFICIENCY_NOISE)
    before = case.signature.healthy["efficiency"] if case else _usual(course)
    least = max(LEAST_CONVERSION_LOSS, _NOISES * course.noise) * day.scale
    fall = before - course.value
    if not (case or _PLAUSIBLE_EFFICIENCY[0] < before < _PLAUSIBLE_EFFICIENCY[1]) or len(fall) < 2:
        return None
    if (since := _spell(course, fall, least, case)) is None:
        return gone(case) if case and fall[-2] < limit.REPAIRED * least else None
    # A DC meter that has begun to read high lowers the efficiency too, but costs nothing.
    during = past.since(since)
    fell = median(past["power"][~during][-limit.WEEK :]) - median(past["power"][during])
    if not case and fell < fall[-1] / 2 - 2 * past["error"][-1]:
        return None
    share = float(-np.expm1(-fall[-1]))
    falls = np.interp(past["day"][during], course.day, fall).clip(0)
    lost = past["energy"][during] * np.expm1(falls)
    return Evidence(
        device,
        Symptom.CONVERSION,
        case=case,
        summary=f"AC power {share:.1%} low for its DC input",
        facts=(f"AC power is {share:.1%} lower against the measured DC input than it used to be.",),
        severity=max(VISIT, severity_of(share)),
        share=share,
        lost={device: float(or_zero(lost[-1]))},
        since=since,
        earlier_kwh=float(np.nansum(lost[:-1])),
        earlier_days=len(lost) - 1,
        signature=Signature(size=float(fall[-1]), healthy={"efficiency": before}),
    )
