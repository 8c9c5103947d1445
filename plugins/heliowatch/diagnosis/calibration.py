"""Make the memory fit the model in force: before a first scan, and after each training."""

from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis.evidence.day import Context, Day
from heliowatch.diagnosis.evidence.expected import AGAINST
from heliowatch.diagnosis.evidence.figures import OF_THE_MODEL, Figures
from heliowatch.diagnosis.evidence.within_day import cover, dips, short_stops
from heliowatch.diagnosis.judge import day_of, judge, measure, misses, note_misses, remember
from heliowatch.diagnosis.lifecycle import Lifecycle
from heliowatch.diagnosis.memory import FORMAT, PLANT, Case, Device, Memory, Past, Symptom
from heliowatch.domain.learning import History
from heliowatch.util.robust import median

WARM_UP_DAYS = 45
_MEASURED_AGAIN = 28
"""Days: more than a sudden loss is looked for in."""
_COMPARED_DAYS = 10
_KEPT_LEVELS = {
    Symptom.STEP: {"before": "power"},
    Symptom.BIAS: {"before": "power", "sky": "sky"},
    Symptom.HEAT: {"before": "heat", "heat_alone": "heat_alone"},
}
"""What open cases keep of the figures that a new model moves."""


def days_to_calibrate(memory: Memory) -> int:
    return _MEASURED_AGAIN if memory.has_past else WARM_UP_DAYS


def calibrate(memory: Memory, recent: History, sensitivity: str = "normal") -> Memory:
    """`recent` holds `days_to_calibrate` before the next day to scan, under the new model."""
    memory, context = memory.model_copy(deep=True), Context(recent.entries, sensitivity=sensitivity)
    if memory.has_past:
        _measure_again(memory, recent, context)
    elif memory.last_day is None:
        _warm_up(memory, recent, context)
    else:
        for today in recent.readings.days[-WARM_UP_DAYS:]:
            remember(memory, *_measured(memory, recent, today, context))
        for own in (*memory.devices.values(), *memory.sensors.values()):
            if own.accepted_on:  # The fall to an accepted level must not be found again.
                forgotten = dict.fromkeys(own.past.names[1:], np.nan)
                own.past = own.past.moved(forgotten, to=own.accepted_on)
        for name, own in memory.devices.items():
            _restore_levels(own, memory.open(name, Symptom.STEP, Symptom.DECLINE))
    for own in memory.devices.values():
        own.muted = (
            []
            if own.accepted_on and (recent.readings.days[-1] - own.accepted_on).days > WARM_UP_DAYS
            else own.muted
        )
    memory.has_past, memory.format = True, FORMAT
    return memory


def _restore_levels(own: Device, losses: list[Case]) -> None:
    """Release 1.0.0 kept a loss's size, but not the level from which it fell."""
    power = own.past["power"][~np.isnan(own.past["power"])][-3:]
    healthy = float(np.nan_to_num(median(power))) + sum(case.kept["size"] for case in losses)
    for case in losses:
        if case.symptom == Symptom.STEP:
            case.kept["before"] = healthy
        else:
            own.clean = healthy


def _warm_up(memory: Memory, recent: History, context: Context) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for today in recent.readings.days:
        day = day_of(recent.readings.between(today, today), context, memory)
        if memory.devices or day.reporting.any():
            judge(day, memory, lifecycle := Lifecycle(memory, day, announce=False))
            note_misses(day, memory, lifecycle)
    # One more day would confirm an erratic loss by chance, so the scanned days must prove it anew.
    memory.cases = [c for c in memory.cases if not (c.returned and c.symptom == Symptom.STEP)]


def _measure_again(memory: Memory, recent: History, context: Context) -> None:
    """Replace the last weeks' figures by what the new model makes of the same samples."""
    days = recent.readings.days[-_MEASURED_AGAIN:]
    groups = memory.devices, memory.sensors
    before = [{name: own.past for name, own in group.items()} for group in groups]
    for own in (own for group in groups for own in group.values()):
        own.past = Past()
    for today in (day for day in days if any(past.on(day) for past in before[0].values())):
        figures = _measured(memory, recent, today, context)[1]
        for group, pasts, rows in zip(
            groups, before, (figures.devices, figures.sensors), strict=True
        ):
            for name, past in pasts.items():
                if old := past.on(today):
                    group[name].past = group[name].past.plus(
                        today, _renewed(old, rows.get(name, {}))
                    )
    for group, pasts in zip(groups, before, strict=True):
        for name, past in pasts.items():
            _carry_over(memory, name, past, group[name], days[0], group is memory.sensors)
            older = past.before(days[0]).moved(dict.fromkeys(AGAINST, np.nan))
            group[name].past = older.then(group[name].past)


def _renewed(old: dict[str, float], new: dict[str, float]) -> dict[str, float]:
    """What was forgotten on purpose, as after a repair or a review, stays so."""
    names = [name for name in OF_THE_MODEL if not np.isnan(old.get(name, old.get("power", np.nan)))]
    names += [*AGAINST, "error", "spread", "miss"]
    return {"restored": 0.0} | old | {name: new[name] for name in names if name in new}


def _carry_over(
    memory: Memory, name: str, old: Past, own: Device, since: date, is_sensor: bool
) -> None:
    """Healthy levels from before those weeks are restated in the new model's terms."""

    def change(figure: str, first: date) -> float:
        common, then, now = np.intersect1d(old["day"], own.past["day"], return_indices=True)
        moved = (own.past[figure][now] - old[figure][then])[common >= max(first, since).toordinal()]
        return float(np.nan_to_num(median(moved[~np.isnan(moved)][:_COMPARED_DAYS])))

    if is_sensor or name == PLANT:
        own.clean = None if own.clean is None else own.clean + change("power", since)
    else:  # An inverter's figures only follow changes, so the new ones go on from the old.
        by = change("power", since)
        joined = dict.fromkeys(["power", "yield", "diffuse", *AGAINST], -by)
        own.past = own.past.moved(joined, since)
    for case in memory.open(name, *_KEPT_LEVELS):
        for kept, figure in _KEPT_LEVELS[case.symptom].items():
            if kept in case.kept and is_sensor == (case.symptom == Symptom.BIAS):
                case.kept[kept] += change(figure, case.since - timedelta(days=_COMPARED_DAYS))


def _measured(
    memory: Memory, recent: History, today: date, context: Context
) -> tuple[Day, Figures]:
    then = _as_on(today, memory)
    day = day_of(recent.readings.between(today, today), context, then)
    seen = cover.weather_of(day, then), dips.of_inverters(day), short_stops.count(day)
    figures = measure(day, then, *seen)
    if memory.format < FORMAT or not memory.has_past:  # Earlier releases kept no such record.
        for device, miss in misses(day).items():
            if device in figures.devices and not then.any_open([device, PLANT], *Symptom).any():
                figures.devices[device]["miss"] = miss
    return day, figures


def _as_on(day: date, memory: Memory) -> Memory:
    """The peers must be those of that day, or their faults would pass for the model's change."""
    cases = [
        case.model_copy(update={"incident": case.incident.model_copy(update={"closed_on": None})})
        for case in memory.cases
        if case.incident.opened_on < day <= (case.incident.closed_on or day)
    ]
    return memory.model_copy(update={"cases": cases})
