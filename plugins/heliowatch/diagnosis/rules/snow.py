"""Snow looks like any fault at all, so it is settled first."""

from datetime import timedelta

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import Day, kwh
from heliowatch.diagnosis.ledger import PLANT, Finding, Symptom
from heliowatch.robust import divide, median, quantile

_SNOWS_BELOW = 2.5
_LIES_FOR = timedelta(days=2)


def check_snow(case: Case) -> None:
    day, ledger, memory = case.day, case.ledger, case.memory
    daylight = day.readings.sun["elevation"].to_numpy() > 3
    air = median(day.readings.values("air")[daylight], axis=1)
    air = air if not np.isnan(air).all() else median(_module_at_rest(day)[daylight], axis=1)
    warmth = float(median(air))
    if _may_have_snowed(day, daylight, warmth, float(quantile(air, 0.3))):
        memory.snowfall_on = day.date

    lying = ledger.open(PLANT, Symptom.COVER) is not None
    seen = ~np.isnan(day.power) & ~day.unlit
    possible = kwh(np.where(seen, day.model_power, 0))
    in_order = np.array([not ledger.open(device, Symptom.STOP) for device in day.ids])
    missing = 1 - divide(kwh(np.where(seen, day.power.clip(0), 0)), possible)
    missing = missing[in_order & (possible > 0.08 * day.ratings)]
    dark = (day.stopped & day.unlit).sum(axis=0) >= 6
    if not len(missing) and (dark & in_order).any():
        missing = dark[in_order & day.reporting].astype(float)
    if not len(missing):
        case.snowy = lying and not warmth > 8
        ledger.carry(PLANT, Symptom.COVER)
        return

    fresh = memory.snowfall_on is not None and day.date - memory.snowfall_on <= _LIES_FOR
    tree_agrees = median(case.score("nuisance_tree", "snow")) >= 0.4
    if lying:
        # It slides off one roof before another, and does not outlast warm days.
        covered = (missing > 0.2).any() and (fresh or not warmth > 8) and _thawing(case, warmth)
    else:
        covered = (missing > 0.3).mean() > 0.5 and (fresh or (tree_agrees and not warmth > 6))
    if not covered:
        ledger.clear(PLANT, Symptom.COVER, at_once=True)
        return
    case.snowy = True
    case.usable[:] = False
    reasons = [f"{(missing > 0.2).sum()} of {len(day.ids)} inverters fell short together."]
    if not np.isnan(warmth):
        reasons.append(f"It followed dull, cold weather; the day was about {warmth:.0f} °C.")
    if tree_agrees:
        reasons.append("The nuisance tree classes the day as snow.")
    due = np.where(day.unlit, day.expected, day.model_power)
    lost = float(kwh(due - day.power.clip(0))[in_order].clip(0).sum())
    summary = f"{missing.clip(0).mean():.0%} under expected"
    ledger.report(PLANT, Symptom.COVER, Finding("snow", 1, summary, reasons, lost))


def is_winter(day: Day) -> bool:
    """Whether snow is a fair guess where no thermometer can say."""
    month = (day.date.month + 6 * (day.plant.latitude < 0)) % 12
    latitude = abs(day.plant.latitude)
    return (latitude > 42 and month in (0, 1, 2)) or (latitude > 52 and month in (11, 3))


def _may_have_snowed(day: Day, daylight: np.ndarray, warmth: float, chill: float) -> bool:
    if np.isnan(warmth):
        return is_winter(day) and bool(day.unlit[daylight].mean() > 0.8)
    clear = day.readings.values("clear_light")[daylight]
    dull = not median(divide(day.light[daylight], clear).ravel()) > 0.55
    # A little light gets through snow, and none through a fault; that allows for a milder day.
    limit = _SNOWS_BELOW + 1.5 * bool((day.energy > 0.02 * day.ratings).all())
    return warmth < _SNOWS_BELOW - 2 or (dull and chill < limit and warmth < limit + 2.5)


def _thawing(case: Case, warmth: float) -> bool:
    """False once a few mild days have passed: what is still down then is broken."""
    fallen = case.memory.snowfall_on
    return fallen is None or case.day.date - fallen <= timedelta(days=4 if warmth > 5 else 10)


def _module_at_rest(day: Day) -> np.ndarray:
    """The air's temperature as the modules' sensor suggests it."""
    measured = ~np.isnan(day.readings.values("temp_module"))
    return np.where(measured, day.readings.values("temp_cell") - 0.02 * day.light, np.nan)
