"""Making the memory fit the model in force: before a first scan, and after each training."""

from datetime import date

from heliowatch.diagnosis.case import SENSITIVITIES, Case
from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.figures import take_figures, tracked
from heliowatch.diagnosis.judge import judge
from heliowatch.diagnosis.ledger import Ledger, Symptom
from heliowatch.diagnosis.memory import Memory
from heliowatch.diagnosis.rules.course import is_erratic
from heliowatch.diagnosis.track import REBASE_DAYS, Track
from heliowatch.domain.learning import History

WARM_UP_DAYS = 45


def days_to_calibrate(memory: Memory) -> int:
    return WARM_UP_DAYS if memory.last_day is None else REBASE_DAYS


def calibrate(memory: Memory, recent: History, sensitivity: str = "normal") -> Memory:
    """`recent` holds `days_to_calibrate` before the next day to scan, under the new model."""
    memory = memory.model_copy(deep=True)
    if memory.last_day is None:
        _warm_up(memory, recent, SENSITIVITIES[sensitivity])
    else:
        _rebase(memory, recent)
    return memory


def _case(memory: Memory, recent: History, ledger: Ledger, scale: float = 1.0) -> Case:
    readings = recent.readings.between(ledger.day, ledger.day)
    return Case(Day(readings, recent.entries), memory, ledger, scale)


def _warm_up(memory: Memory, recent: History, scale: float) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for day in recent.readings.days:
        case = _case(memory, recent, Ledger(memory, day), scale)
        if memory.inverters or case.day.reporting.any():
            judge(case)
    still_open = [incident for incident in memory.incidents if incident.closed_on is None]
    memory.incidents, memory.returned = [], []
    for incident in still_open:
        own = memory.inverters.get(incident.device)
        tracks = {Symptom.LOSS: own.power, Symptom.VOLTAGE: own.voltage} if own else {}
        track = tracks.get(Symptom(incident.symptom))
        if track and track.run and is_erratic(track.run):
            # One more day would confirm it by chance, so the scanned days must prove it anew.
            track.settle(0)
        else:
            memory.unannounced.append(incident)


def _rebase(memory: Memory, recent: History) -> None:
    anew: dict[int, tuple[Track, dict[date, float]]] = {}
    for day in recent.readings.days[-REBASE_DAYS:]:
        case = _case(memory, recent, _ledger_as_on(day, memory))
        for track, value in tracked(case, take_figures(case)):
            anew.setdefault(id(track), (track, {}))[1][day] = value
    for track, values in anew.values():
        track.rebase(values)


def _ledger_as_on(day: date, memory: Memory) -> Ledger:
    """The peers must be those of that day, or their faults would pass for the model's change."""
    then = [
        incident.model_copy(update={"closed_on": None})
        for incident in [*memory.incidents, *memory.unannounced]
        if incident.opened_on < day <= (incident.closed_on or day)
    ]
    return Ledger(Memory(incidents=then), day)
