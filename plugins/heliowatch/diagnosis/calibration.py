"""Making the memory fit the model in force: before a first scan, and after each training."""

from datetime import date

from heliowatch.diagnosis.case import SENSITIVITIES, Case
from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.figures import take_figures, tracked
from heliowatch.diagnosis.judge import judge
from heliowatch.diagnosis.ledger import Ledger
from heliowatch.diagnosis.memory import Memory
from heliowatch.diagnosis.track import REBASE_DAYS, Track
from heliowatch.learning import History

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


def _case(memory: Memory, recent: History, day: date, scale: float = 1.0) -> Case:
    readings = recent.readings.between(day, day)
    return Case(Day(readings, recent.entries), memory, Ledger(memory, day), scale)


def _warm_up(memory: Memory, recent: History, scale: float) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for day in recent.readings.days:
        case = _case(memory, recent, day, scale)
        if memory.inverters or case.day.reporting.any():
            judge(case)
    memory.unannounced = [incident for incident in memory.incidents if incident.closed_on is None]
    memory.incidents, memory.returned = [], []


def _rebase(memory: Memory, recent: History) -> None:
    anew: dict[int, tuple[Track, dict[date, float]]] = {}
    for day in recent.readings.days[-REBASE_DAYS:]:
        case = _case(memory, recent, day)
        for track, value in tracked(case, take_figures(case)):
            anew.setdefault(id(track), (track, {}))[1][day] = value
    for track, values in anew.values():
        track.rebase(values)
