"""Days in, incidents out; and for every inverter-day its status, or the reason for none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from heliowatch.diagnosis import assessments
from heliowatch.diagnosis.choice import choose_all
from heliowatch.diagnosis.evidence.day import Context, Day
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.evidence.record import Evidence, gone
from heliowatch.diagnosis.judge import day_of, judge, note_misses
from heliowatch.diagnosis.lifecycle import Lifecycle
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.diagnosis.reviews import take_reviews
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import Readings

# A week to return in, and the days that a returning loss may take to become certain.
_KEPT_CLOSED = timedelta(days=21)


@dataclass(frozen=True)
class Diagnosis:
    memory: Memory
    incidents: list[Incident]
    """The newest state of all that were in the memory or arose."""
    assessments: pd.DataFrame
    """A row for each day of each inverter in service."""
    curves: dict[str, np.ndarray]
    """`expected_power`, `expected_low` and `expected_high` in kW, intervals by inverters."""


def diagnose(
    memory: Memory,
    readings: Readings,
    scores: Mapping[str, pd.DataFrame],
    entries: Sequence[Entry] = (),
    sensitivity: str = "normal",
    decision: str = "diagnosis",
    findings: Sequence[DataFinding] = (),
) -> Diagnosis:
    """Judge consecutive days in order. `readings` have been through `expectation.expect`."""
    memory, ids = memory.model_copy(deep=True), readings.plant.inverter_ids
    tables = {name: _by_day(daily, readings) for name, daily in scores.items()}
    finished: list[Incident] = []
    rows: list[tuple[object, ...]] = []
    curves: list[dict[str, np.ndarray]] = []
    for number, date in enumerate(readings.days):
        today = {
            name: dict(zip(scores[name].columns.tolist(), table[number].T, strict=True))
            for name, table in tables.items()
        }
        context = Context(entries, findings, today, sensitivity)
        day = day_of(readings.between(date, date), context, memory)
        lifecycle = Lifecycle(memory, day)
        _close_for_removed_inverters(day, memory, lifecycle)
        take_reviews(day, memory, lifecycle)
        levels: dict[str, Level] = {}
        if decision == "diagnosis":
            levels = judge(day, memory, lifecycle)
            unassessed = {
                d: assessments.why_unassessed(day, memory, levels[d]) for d in levels if d != PLANT
            }
        else:
            lifecycle.apply(choose_all(_flags(day, memory, decision)))
            unassessed = dict.fromkeys(
                np.array(ids)[np.isnan(day.score(decision, "flag"))], f"{decision} cannot tell"
            )
        outcome = assessments.outcome_of(day, lifecycle.losses)
        rows.extend(assessments.assess(day, outcome, lifecycle.losses, levels, unassessed))
        curves.append(outcome.curves)
        note_misses(day, memory, lifecycle)
        old = [c for c in memory.cases if date - (c.incident.closed_on or date) > _KEPT_CLOSED]
        finished += [case.incident for case in old]
        memory.cases = [case for case in memory.cases if case not in old]
        memory.last_day, memory.has_past = date, True
    table = pd.DataFrame(rows, columns=assessments.COLUMNS)
    joined = (
        {name: np.vstack([one[name] for one in curves]) for name in curves[0]} if curves else {}
    )
    return Diagnosis(memory, [*finished, *memory.incidents], table, joined)


def _by_day(daily: pd.DataFrame, readings: Readings) -> np.ndarray:
    """A detector's values as days by inverters by columns; NaN where it has no row."""
    days, ids = readings.days, readings.plant.inverter_ids
    place = {key: row for row, key in enumerate(daily.index)}
    values = np.vstack([daily.to_numpy(float), np.full(daily.shape[1], np.nan)])
    return values[[[place.get((day, device), -1) for device in ids] for day in days]]


def _close_for_removed_inverters(day: Day, memory: Memory, lifecycle: Lifecycle) -> None:
    """One that is merely missing from fleet.yaml keeps its state, if it has ever had data."""
    unseen = {name for name, own in memory.devices.items() if own.first_seen is None}
    serving = {PLANT, *np.array(day.ids, object)[day.in_service]}
    for device in (unseen | set(day.ids)) - serving:
        for case in memory.open(device, *Symptom):
            lifecycle.close(case)
        if device not in day.ids:
            del memory.devices[device]


def _flags(day: Day, memory: Memory, detector: str) -> Iterator[Evidence]:
    """One detector's flag alone, to compare a published method with the diagnosis."""
    lost = day.shortfall(day.power >= 0)
    for column, (device, flag) in enumerate(zip(day.ids, day.score(detector, "flag"), strict=True)):
        case = memory.first_open(device, Symptom.FLAG)
        if flag == 1:
            summary = f"flagged by {detector}"
            yield Evidence(
                device,
                Symptom.FLAG,
                case=case,
                summary=summary,
                severity=2,
                lost={device: lost[column]},
            )
        elif flag == 0 and case:
            yield gone(case)
