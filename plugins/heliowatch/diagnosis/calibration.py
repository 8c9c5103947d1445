"""Make the memory fit the model in force: before a first scan, and after each training."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from heliowatch.diagnosis.evidence.day import Context, Day
from heliowatch.diagnosis.evidence.figures import REBASED, Figures
from heliowatch.diagnosis.evidence.within_day import cover, dips, short_stops
from heliowatch.diagnosis.judge import day_of, judge, measure, remember
from heliowatch.diagnosis.lifecycle import Lifecycle
from heliowatch.diagnosis.memory import Device, Memory, Symptom
from heliowatch.domain.learning import History
from heliowatch.util.robust import median

WARM_UP_DAYS = 45
_REBASE_DAYS = 8
_LARGE_MOVE = 0.025
_KEPT_LEVELS = {
    Symptom.STEP: {"before": "power"},
    Symptom.BIAS: {"before": "power", "sky": "sky"},
    Symptom.HEAT: {"before": "heat", "heat_alone": "heat_alone"},
}
"""What open cases keep of the figures that a new model moves."""


def days_to_calibrate(memory: Memory) -> int:
    return _REBASE_DAYS if memory.has_past else WARM_UP_DAYS


def calibrate(memory: Memory, recent: History, sensitivity: str = "normal") -> Memory:
    """`recent` holds `days_to_calibrate` before the next day to scan, under the new model."""
    memory, context = memory.model_copy(deep=True), Context(recent.entries, sensitivity=sensitivity)
    if memory.has_past:
        # Peers are chosen by their past level, so after a large move they must be chosen again.
        if _rebase(memory, recent, context) > _LARGE_MOVE:
            _rebase(memory, recent, context)
    elif memory.last_day is None:
        _warm_up(memory, recent, context)
    else:
        for day, figures in _measured(memory, recent, context):
            remember(memory, day, figures)
        for own in (*memory.devices.values(), *memory.sensors.values()):
            if own.accepted_on:  # The fall to an accepted level must not be found again.
                forgotten = dict.fromkeys(own.past.names[1:], np.nan)
                own.past = own.past.moved(forgotten, to=own.accepted_on)
        for case in (c for c in memory.cases if c.symptom == Symptom.DECLINE and c.is_open):
            own = memory.devices.setdefault(case.incident.device, Device())
            power = own.past["power"][~np.isnan(own.past["power"])][-3:]
            own.clean = float(np.nan_to_num(median(power))) + case.kept["size"]
    for own in memory.devices.values():
        own.muted = (
            []
            if own.accepted_on and (recent.readings.days[-1] - own.accepted_on).days > WARM_UP_DAYS
            else own.muted
        )
    memory.has_past = True
    return memory


def _warm_up(memory: Memory, recent: History, context: Context) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for today in recent.readings.days:
        day = day_of(recent.readings.between(today, today), context, memory)
        if memory.devices or day.reporting.any():
            judge(day, memory, Lifecycle(memory, today, announce=False))
    # One more day would confirm an erratic loss by chance, so the scanned days must prove it anew.
    memory.cases = [c for c in memory.cases if not (c.returned and c.symptom == Symptom.STEP)]


def _rebase(memory: Memory, recent: History, context: Context) -> float:
    """Move each figure's past by what the new model changes in it; returns the largest move.

    Starting afresh would let every training swallow a little of a slow loss.
    """
    changes: dict[tuple[bool, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for day, figures in _measured(memory, recent, context):
        for is_sensor, rows in enumerate((figures.devices, figures.sensors)):
            for name, row in rows.items():
                past = (memory.sensors if is_sensor else memory.devices).get(name, Device()).past
                then = past["day"] == day.date.toordinal()
                for figure in set(row) & {*REBASED, "sky"} if then.any() else ():
                    changes[bool(is_sensor), name][figure].append(
                        row[figure] - past[figure][then][0]
                    )
    largest = 0.0
    for (is_sensor, name), found in changes.items():
        own = (memory.sensors if is_sensor else memory.devices)[name]
        by = {
            figure: float(np.nan_to_num(median(np.array(each)))) for figure, each in found.items()
        }
        own.past, largest = own.past.moved(by), max(largest, abs(by.get("power", 0)))
        own.clean = None if own.clean is None else own.clean + by.get("power", 0)
        for case in memory.open(name, *_KEPT_LEVELS):
            for kept, figure in _KEPT_LEVELS[case.symptom].items():
                if kept in case.kept and is_sensor == (case.symptom == Symptom.BIAS):
                    case.kept[kept] += by.get(figure, 0)
    return largest if len(memory.devices) > 2 else 0.0


def _measured(memory: Memory, recent: History, context: Context) -> Iterator[tuple[Day, Figures]]:
    for today in recent.readings.days[-days_to_calibrate(memory) :]:
        then = _as_on(today, memory)
        day = day_of(recent.readings.between(today, today), context, then)
        seen = cover.weather_of(day, then), dips.of_inverters(day), short_stops.count(day)
        yield day, measure(day, then, *seen)


def _as_on(day: date, memory: Memory) -> Memory:
    """The peers must be those of that day, or their faults would pass for the model's change."""
    cases = [
        case.model_copy(update={"incident": case.incident.model_copy(update={"closed_on": None})})
        for case in memory.cases
        if case.incident.opened_on < day <= (case.incident.closed_on or day)
    ]
    devices = {
        name: own.model_copy(update={"past": own.past.before(day)})
        for name, own in memory.devices.items()
    }
    return memory.model_copy(update={"cases": cases, "devices": devices})
