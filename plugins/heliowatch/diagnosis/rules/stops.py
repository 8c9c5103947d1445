"""No output while the sun shines or the peers produce."""

from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import MOST, Day
from heliowatch.diagnosis.ledger import PLANT, Sighting, Symptom
from heliowatch.diagnosis.rules.plantwide import passing_weather
from heliowatch.diagnosis.rules.snow import doubt_of_snow
from heliowatch.domain.readings import SLOT_HOURS
from heliowatch.util.robust import median

# The least loss worth a warning, in hours at the modules' rated power.
_TRIP_HOURS = 0.12
_LATE_START_HOURS = 0.8
_GRID_BLINK_SLOTS = 6
_DAMP = "The morning was damp, and all is well since the modules dried."


def check_stops(case: Case) -> None:
    day, ledger = case.day, case.ledger
    already = np.array([bool(ledger.open(device, Symptom.STOP)) for device in day.ids])
    together = _check_plant(case, already)
    idle = day.shortfall((day.off | np.isnan(day.power)) & ~day.planned)
    for column, device in enumerate(day.ids):
        stopped = day.stopped[:, column] & (already[column] | ~together)
        # A failure that overheating foretold is the same incident.
        heat = ledger.open(device, Symptom.HEAT)
        symptom = Symptom.HEAT if heat and heat.severity >= 3 else Symptom.STOP
        if _long_enough(case, stopped, day.unlit[:, column]) and (
            already[column] or _is_news(case, column, stopped)
        ):
            symptom = Symptom.STOP if already[column] else symptom
            ledger.report(device, symptom, _sighting(case, column, stopped, symptom))
            _note_state(case, device, symptom, _is_lasting(day, column, stopped))
        elif day.running[column]:
            ledger.clear(device, Symptom.STOP)
            case.memory.dead.pop(device, None)
        else:
            _still_dead(case, device, idle[column], day.silent[column])
    # An inverter that keeps stopping is in no state to have its array measured.
    case.usable[:, day.stopped.sum(axis=0) > 8] = False


def _check_plant(case: Case, already: np.ndarray) -> np.ndarray:
    """Report what stopped most inverters at once as one incident; return those slots."""
    day, ledger = case.day, case.ledger
    stopped, bright = day.stopped[:, ~already].sum(axis=1), day.bright[:, ~already].sum(axis=1)
    together = (stopped > 1) & (stopped >= MOST * bright) & (stopped >= (~already).sum() / 2)
    lost = day.shortfall(_with_edges(together)[:, None] & ~np.isnan(day.power))[~already].sum()
    late_start = _is_late_start(day.power[:, ~already] / day.ratings[~already], together)
    matters = not case.snowy and _costly(case, lost / day.ratings.sum(), late_start)
    if matters and _long_enough(case, together, day.unlit.all(axis=1)):
        lasting = bool(together[np.flatnonzero(bright)[-1]])
        reasons = [
            f"{stopped.max()} of {len(day.ids)} inverters stopped together, {day.clock(together)}.",
            "That points to the grid connection, the main breaker or an order to switch off.",
        ]
        reasons += doubt_of_snow(day)
        summary = _summary(together, lasting)
        sighting = Sighting("outage", 4 if lasting else 2, summary, reasons, float(lost))
        earlier = ledger.recent(PLANT, Symptom.STOP)
        if late_start and passing_weather(case) == "humidity":
            sighting = replace(sighting, cause="humidity", severity=1, reasons=[reasons[0], _DAMP])
        elif not lasting and together.sum() <= _GRID_BLINK_SLOTS and not earlier:
            sighting = replace(sighting, cause="grid_outage", severity=1)
        ledger.report(PLANT, Symptom.STOP, sighting)
        _note_state(case, PLANT, Symptom.STOP, lasting)
    elif day.running.any():
        ledger.clear(PLANT, Symptom.STOP)
        case.memory.dead.pop(PLANT, None)
    else:
        _still_dead(case, PLANT, day.shortfall(~day.planned)[~already].sum(), day.silent.any())
    return _with_edges(together)


def _note_state(case: Case, device: str, symptom: Symptom, lasting: bool) -> None:
    if lasting:
        case.memory.dead[device] = str(symptom)
    else:
        case.memory.dead.pop(device, None)


def _still_dead(case: Case, device: str, lost: float, silent: bool) -> None:
    """A dark or silent day belongs to a stop only if the device had not come back before it."""
    if device in case.memory.dead:
        symptom = Symptom(case.memory.dead[device])
        if silent:
            case.ledger.announce(device, symptom)
        case.ledger.carry(device, symptom, lost)


def _is_lasting(day: Day, column: int, stopped: np.ndarray) -> bool:
    later = day.power[np.flatnonzero(stopped)[-1] :, column]
    return not (later > 0.02 * day.ratings[column]).any()


def _long_enough(case: Case, stopped: np.ndarray, unlit: np.ndarray) -> bool:
    """Half an hour; an hour and a half where only the sun's height says that there was light."""
    return bool(np.where(unlit, 1 / 3, 1)[stopped].sum() >= 1.99 * case.scale)


def _is_news(case: Case, column: int, stopped: np.ndarray) -> bool:
    day = case.day
    hours = day.shortfall(stopped[:, None])[column] / day.ratings[column]
    late_start = _is_late_start(day.power[:, [column]] / day.ratings[column], stopped)
    return not case.snowy and _costly(case, hours, late_start)


def _is_late_start(load: np.ndarray, stopped: np.ndarray) -> bool:
    ran = np.flatnonzero(median(load, axis=1) > 0.02)
    return len(ran) > 0 and not stopped[ran[0] :].any()


def _costly(case: Case, hours: float, late_start: bool) -> bool:
    """Many inverters start late on a damp morning, until their insulation test passes."""
    return hours >= (_LATE_START_HOURS if late_start else _TRIP_HOURS) * case.scale


def _with_edges(slots: np.ndarray) -> np.ndarray:
    """A stop seldom begins on the quarter hour."""
    return slots | np.roll(slots, 1) | np.roll(slots, -1)


def _summary(stopped: np.ndarray, lasting: bool) -> str:
    hours, minutes = divmod(round(stopped.sum() * SLOT_HOURS * 60), 60)
    parts = [f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count]
    return "no output" if lasting else f"off for {' '.join(parts)}"


def _sighting(case: Case, column: int, stopped: np.ndarray, symptom: Symptom) -> Sighting:
    day, device = case.day, case.day.ids[column]
    last, lasting = np.flatnonzero(stopped)[-1], _is_lasting(day, column, stopped)
    missed = (day.off[:, column] | _with_edges(stopped)) & ~np.isnan(day.power[:, column])
    missed |= lasting & (np.arange(len(stopped)) > last) & ~day.planned[:, column]
    running = int((day.bright & ~day.off)[stopped].any(axis=0).sum())
    if running:
        proof = f"{running} other inverter{'s' if running > 1 else ''} produced"
    elif day.unlit[stopped, column].all():
        proof = "the sun was high"
    else:
        proof = f"the light was up to {np.nanmax(day.light[stopped, column]):.0f} W/m²"
    span = np.maximum.accumulate(stopped) & (np.arange(len(stopped)) <= last)
    # Many loggers send nothing from a stopped inverter.
    down = span & (day.off[:, column] | np.isnan(day.power[:, column]))
    nothing = "nothing" if down.sum() == span.sum() else "nothing at times"
    reasons = [f"It made {nothing} {day.clock(span, lasting)}, while {proof}."]
    voltage = median(day.readings.values("voltage_dc")[stopped, column])
    if voltage > 50:
        reasons.append(f"The array still gave {voltage:.0f} V, so the inverter stopped or tripped.")
    elif voltage >= 0:
        reasons.append("There was no DC voltage, so look at the DC isolator and the main cable.")
    if not running and not voltage > 50:
        reasons += doubt_of_snow(day)
    earlier = case.ledger.recent(device, symptom)
    summary = _summary(down, lasting)
    if earlier and not lasting and symptom == Symptom.STOP:
        summary = "repeated stops"
    lost = float(day.shortfall(missed[:, None])[column])
    if earlier and lasting and device in case.memory.dead:
        # The day on which it stopped tells the most.
        return Sighting(earlier.cause, 4, earlier.summary, earlier.reasons, lost)
    if symptom == Symptom.HEAT:
        reasons.append("It had been running hot before it stopped.")
        return Sighting("overheating", 4, f"{summary} after running hot", reasons, lost)
    total = not day.running[column]
    return Sighting(
        "outage", 4 if lasting else 2 + bool(earlier), summary, reasons, lost, total=total
    )
