"""Snow looks like any fault at all, so it is settled first."""

from datetime import date

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import Day, kwh
from heliowatch.diagnosis.ledger import PLANT, Sighting, Symptom
from heliowatch.util.robust import divide, median, quantile

_SNOWS_BELOW = 2.5
_FROST = 0.5
_THAW = 8
_LONG_COVER_DAYS = 7


def check_snow(case: Case) -> None:
    day, ledger, memory = case.day, case.ledger, case.memory
    air = _daytime_air(day)
    warmth = float(median(air))
    if _may_have_snowed(day, air):
        memory.snowfall_on = day.date
    lying = ledger.any_open(PLANT, Symptom.COVER)
    in_order = np.array([device not in memory.dead for device in day.ids])
    missing = _share_missing(day, in_order)
    if not len(missing):
        case.snowy = lying and not warmth > _THAW
        ledger.carry(PLANT, Symptom.COVER)
        return

    fresh = _days_since(memory.snowfall_on, day) <= 2
    tree_agrees = bool(median(case.score("nuisance_tree", "snow_share")) >= 0.4)
    most = bool((missing > (0.2 if lying else 0.3)).mean() > 0.5)
    if lying:
        # It slides off one roof before another, but what is down for long after is broken.
        slow_roof = (missing > 0.2).any() and _days_since(memory.covered_on, day) <= 3
        cold = warmth < _FROST or _days_since(memory.snowfall_on, day) <= (4 if warmth > 5 else 10)
        covered = (most or slow_roof) and (fresh or (cold and not warmth > _THAW))
    else:
        # It may fall by night between two clear days, but then lets a little light through.
        overnight = (warmth < _FROST or (tree_agrees and not warmth > 6)) and missing.min() < 0.995
        covered = most and (fresh or overnight)
    if not covered or (most and _at_open_circuit(day, in_order)):
        ledger.clear(PLANT, Symptom.COVER, at_once=True)
        return
    memory.covered_on = day.date if most else memory.covered_on
    case.snowy = True
    case.usable[:] = False
    ledger.report(PLANT, Symptom.COVER, _sighting(case, missing, in_order, warmth, tree_agrees))


def is_winter(day: Day) -> bool:
    """Whether snow is a fair guess where no thermometer can say."""
    month, latitude = _northern_month(day), abs(day.plant.latitude)
    return (latitude > 42 and month in (12, 1, 2)) or (latitude > 52 and month in (11, 3))


def doubt_of_snow(day: Day) -> list[str]:
    """A caveat for a day without output, where snow is possible but too rare to be guessed."""
    possible = abs(day.plant.latitude) > 33 and not 4 < _northern_month(day) < 10
    if day.has_thermometer or not possible or day.running.any():
        return []
    return ["Nothing here measures the weather: snow on the modules would look the same."]


def _northern_month(day: Day) -> int:
    return day.date.month if day.plant.latitude >= 0 else (day.date.month + 5) % 12 + 1


def _sighting(
    case: Case, missing: np.ndarray, in_order: np.ndarray, warmth: float, tree_agrees: bool
) -> Sighting:
    day = case.day
    reasons = [
        f"On {day.name}, {(missing > 0.2).sum()} of {len(day.ids)} inverters fell short together, "
        f"and the plant by {missing.clip(0).mean():.0%}."
    ]
    if not np.isnan(warmth):
        reasons.append(f"That day was about {warmth:.0f} °C.")
    if tree_agrees:
        reasons.append("The nuisance tree classes the day as snow.")
    long = case.ledger.days_open(PLANT, Symptom.COVER) >= _LONG_COVER_DAYS and missing.min() > 0.99
    if long:
        reasons.append("Nothing is made after a week: if the modules are bare, it is an outage.")
    due = np.where(day.unlit, day.expected, day.model_power)
    lost = float(kwh(due - day.power.clip(0))[in_order].clip(0).sum())
    return Sighting("snow", 1 + long, "modules covered", reasons, lost)


def _share_missing(day: Day, in_order: np.ndarray) -> np.ndarray:
    """Of each inverter that the day can judge."""
    seen = ~np.isnan(day.power) & ~day.unlit
    possible = kwh(np.where(seen, day.model_power, 0))
    missing = 1 - divide(kwh(np.where(seen, day.power.clip(0), 0)), possible)
    missing = missing[in_order & (possible > 0.08 * day.ratings)]
    dark = (day.bright & day.off & day.unlit).sum(axis=0) >= 6
    if not len(missing) and (dark & in_order).any():
        return dark[in_order & day.reporting].astype(float)
    return missing


def _at_open_circuit(day: Day, in_order: np.ndarray) -> bool:
    """Full voltage and no output: the light reaches the modules, and the inverters are off."""
    voltage = divide(day.readings.values("voltage_dc"), day.readings.values("model_voltage"))
    nothing = day.bright & in_order & (day.power <= 0)
    return bool(nothing.sum() > 0.8 * day.bright.sum() and median(voltage[nothing]) > 1.1)


def _may_have_snowed(day: Day, air: np.ndarray) -> bool:
    daylight = day.readings.sun["elevation"].to_numpy() > 3
    if np.isnan(air).all():
        return is_winter(day) and day.unlit[daylight].sum() > 0.8 * day.unlit[daylight].size
    clear = day.readings.values("clear_light")[daylight]
    dull = not median(divide(day.light[daylight], clear).ravel()) > 0.55
    # A little light gets through snow, and none through a fault; that allows for a milder day.
    limit = _SNOWS_BELOW + 1.5 * bool((day.energy > 0.02 * day.ratings).all())
    return bool(dull and quantile(air, 0.3) < limit and median(air) < limit + 2.5)


def _daytime_air(day: Day) -> np.ndarray:
    """As measured, or else as the modules' thermometer suggests it."""
    air = day.readings.values("air")
    if np.isnan(air).all():
        measured = ~np.isnan(day.readings.values("temp_module"))
        air = np.where(measured, day.readings.values("temp_cell") - 0.02 * day.light, np.nan)
    return median(air[day.readings.sun["elevation"].to_numpy() > 3], axis=1)


def _days_since(then: date | None, day: Day) -> float:
    return (day.date - then).days if then else np.inf
