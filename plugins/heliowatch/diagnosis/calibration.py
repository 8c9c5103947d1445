"""Make the memory fit the model in force: before a first scan, and after each training."""

from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import classifier as trained
from heliowatch.diagnosis.decide.judge import judge, within_day
from heliowatch.diagnosis.decide.morning import day_of
from heliowatch.diagnosis.diagnose import conclude
from heliowatch.diagnosis.features.candidate import Classifier
from heliowatch.diagnosis.features.day import Context
from heliowatch.diagnosis.features.expected import AGAINST
from heliowatch.diagnosis.features.figures import Figures, misses
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.over_days.shade import HOURS
from heliowatch.diagnosis.incidents.recording import remember
from heliowatch.diagnosis.incidents.state import FORMAT, LEVELS, Device, Memory, Spell, Symptom
from heliowatch.diagnosis.training_days import WARM_UP_DAYS
from heliowatch.domain.incidents import PLANT
from heliowatch.domain.learning import History
from heliowatch.util.robust import median

_MEASURED_AGAIN = 28
"""Days: more than a sudden loss is looked for in."""
_COMPARED_DAYS = 10


def days_to_calibrate(memory: Memory) -> int:
    return _MEASURED_AGAIN if memory.has_past else WARM_UP_DAYS


def calibrate(
    memory: Memory,
    recent: History,
    sensitivity: str = "normal",
    classifier: Classifier = trained.probability,
) -> Memory:
    """`recent` holds `days_to_calibrate` before the next day to scan, under the new model."""
    memory, context = memory.model_copy(deep=True), Context(recent.entries, sensitivity=sensitivity)
    if memory.last_day is None and not memory.has_past:
        _warm_up(memory, recent, context, classifier)
    elif memory.has_past:
        _measure_again(memory, recent, context, classifier)
    else:
        for today in recent.readings.days[-WARM_UP_DAYS:]:
            remember(memory, today, _measured(memory, recent, today, context, classifier))
    if memory.last_day and (memory.format < FORMAT or not memory.has_past):
        _complete_upgrade(memory)
    for own in memory.devices.values():
        if own.accepted_on and (recent.readings.days[-1] - own.accepted_on).days > WARM_UP_DAYS:
            own.muted = []
    memory.has_past, memory.format = True, FORMAT
    return memory


def _complete_upgrade(memory: Memory) -> None:
    """Earlier releases forgot the figures before an accepted level, and kept fewer levels."""
    for own in (*memory.devices.values(), *memory.sensors.values()):
        if own.accepted_on:
            own.spells = [Spell(first=date.min, last=own.accepted_on, spoiled=own.past.names[1:])]
    for case in memory.all_open(Symptom.STEP, Symptom.DECLINE):
        if not memory.has_past or "power" not in case.signature.healthy:
            device = case.incident.device
            power = np.nan_to_num(median(memory.of(device).past.known("power")[-limit.FEW :]))
            healthy = {"power": float(power) + memory.lost(device, Symptom.STEP, Symptom.DECLINE)}
            case.signature = case.signature.model_copy(update={"healthy": healthy})


def _warm_up(memory: Memory, recent: History, context: Context, classifier: Classifier) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for today in recent.readings.days:
        day = day_of(recent.readings.between(today, today), context, memory)
        if memory.devices or day.reporting.any():
            conclude(memory, day, judge(day, memory, classifier), announce=False)
    # One more day would confirm an erratic loss by chance, so the scanned days must prove it anew.
    memory.cases = [c for c in memory.cases if not (c.recurring and c.symptom == Symptom.STEP)]


def _measure_again(
    memory: Memory, recent: History, context: Context, classifier: Classifier
) -> None:
    """Replace the last weeks' figures by what the new model makes of the same samples."""
    days, groups = recent.readings.days[-_MEASURED_AGAIN:], (memory.devices, memory.sensors)
    before = [{name: own.past for name, own in group.items()} for group in groups]
    for own in (own for group in groups for own in group.values()):
        own.past = Past()
    for today in (day for day in days if any(past.on(day) for past in before[0].values())):
        figures = _measured(memory, recent, today, context, classifier)
        rows = figures.devices, figures.sensors
        for group, pasts, new in zip(groups, before, rows, strict=True):
            for name, past in pasts.items():
                if old := past.on(today):
                    renewed = _renewed(old, new.get(name, {}))
                    group[name].past = group[name].past.plus(today, renewed)
    for group, pasts in zip(groups, before, strict=True):
        for name, past in pasts.items():
            _carry_over(memory, name, past, group[name], days[0], group is memory.sensors)
            older = past.before(days[0]).moved(dict.fromkeys(AGAINST, np.nan))
            group[name].past = older.then(group[name].past)


def _renewed(old: dict[str, float], new: dict[str, float]) -> dict[str, float]:
    """What only the scan could measure stays, and a day without a level gets none."""
    kept = [
        "anomaly",
        "unrevised",
        "lost_strings",
        *([*LEVELS, *HOURS] if np.isnan(old.get("power", np.nan)) else ()),
    ]
    return old | {name: value for name, value in new.items() if name not in kept}


def _carry_over(
    memory: Memory, name: str, old: Past, own: Device, since: date, is_sensor: bool
) -> None:
    """Healthy levels from before those weeks are restated in the new model's terms."""

    def change(figure: str, first: date) -> float:
        common, then, now = np.intersect1d(old["day"], own.past["day"], return_indices=True)
        moved = (own.past[figure][now] - old[figure][then])[common >= max(first, since).toordinal()]
        return float(np.nan_to_num(median(moved[~np.isnan(moved)][:_COMPARED_DAYS])))

    if not is_sensor and name != PLANT:
        # An inverter's figures only follow changes, so the new ones go on from the old.
        joined = dict.fromkeys(["power", "yield", "diffuse", *AGAINST], -change("power", since))
        own.past = own.past.moved(joined, since)
    for case in memory.open(name, *Symptom):
        if is_sensor == (case.symptom == Symptom.BIAS):
            first = case.since - timedelta(days=_COMPARED_DAYS)
            healthy = {n: level + change(n, first) for n, level in case.signature.healthy.items()}
            case.signature = case.signature.model_copy(update={"healthy": healthy})


def _measured(
    memory: Memory, recent: History, today: date, context: Context, classifier: Classifier
) -> Figures:
    then = _as_on(today, memory)
    day = day_of(recent.readings.between(today, today), context, then)
    figures = within_day(day, then, classifier)[1]
    if memory.format < FORMAT or not memory.has_past:  # Earlier releases kept no such record.
        for device, miss in misses(day).items():
            if device in figures.devices and not then.any_open([device, PLANT], *Symptom).any():
                figures.devices[device]["miss"] = miss
    return figures


def _as_on(day: date, memory: Memory) -> Memory:
    """The peers must be those of that day, or their faults would pass for the model's change."""
    cases = [
        case.model_copy(
            update={"incident": case.incident.model_copy(update={"closed_on": None}), "down": False}
        )
        for case in memory.cases
        if case.incident.opened_on < day <= (case.incident.closed_on or day)
        and (case.signature.healthy or case.symptom != Symptom.DECLINE)
    ]
    return memory.model_copy(update={"cases": cases})
