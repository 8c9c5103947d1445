"""Days in, incidents out; and for every inverter-day its status, or the reason for none."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from heliowatch.diagnosis import assessments
from heliowatch.diagnosis.decide import classifier as trained
from heliowatch.diagnosis.decide.choice import choose_all
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone
from heliowatch.diagnosis.decide.judge import Judgement, judge
from heliowatch.diagnosis.decide.morning import day_of
from heliowatch.diagnosis.features.candidate import Classifier
from heliowatch.diagnosis.features.day import Context, Day
from heliowatch.diagnosis.features.figures import Figures
from heliowatch.diagnosis.incidents import lifecycle, recording, reviews
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.components import ComponentSignals
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import Readings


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
    components: Callable[[dt.date], ComponentSignals] = lambda _: {},
    classifier: Classifier = trained.probability,
) -> Diagnosis:
    """Judge consecutive days in order. `readings` have been through `expectation.expect`."""
    memory, zone = memory.model_copy(deep=True), ZoneInfo(readings.plant.timezone)
    tables = {name: _by_day(daily, readings) for name, daily in scores.items()}
    finished: list[Incident] = []
    rows: list[tuple[object, ...]] = []
    curves: list[dict[str, np.ndarray]] = []
    for number, date in enumerate(readings.days):
        today = {
            name: dict(zip(scores[name].columns.tolist(), table[number].T, strict=True))
            for name, table in tables.items()
        }
        reviews.take_reviews(memory, entries, date, zone)
        context = Context(entries, findings, today, sensitivity, components(date))
        day = day_of(readings.between(date, date), context, memory)
        reviews.close_for_removed_inverters(memory, day)
        if decision == "diagnosis":
            judged = judge(day, memory, classifier)
            unassessed = assessments.unassessed(day, memory, judged.levels)
        else:
            judged = Judgement(Figures({}, {}), choose_all(_flags(day, memory, decision)), {})
            unflagged = np.array(day.ids)[np.isnan(day.score(decision, "flag"))]
            unassessed = dict.fromkeys(unflagged, f"{decision} cannot tell")
        losses = conclude(memory, day, judged)
        outcome = assessments.outcome_of(day, losses)
        rows.extend(assessments.assess(day, outcome, losses, judged, unassessed))
        curves.append(outcome.curves)
        finished += recording.drop_finished(memory, date)
        memory.last_day, memory.has_past = date, True
    table = pd.DataFrame(rows, columns=assessments.COLUMNS)
    joined = (
        {name: np.vstack([one[name] for one in curves]) for name in curves[0]} if curves else {}
    )
    return Diagnosis(memory, [*finished, *memory.incidents], table, joined)


def conclude(
    memory: Memory, day: Day, judged: Judgement, announce: bool = True
) -> lifecycle.Losses:
    """Write a judged day into the memory. Returns what it has cost."""
    recording.remember(memory, day.date, judged.figures)
    losses = lifecycle.apply(memory, day, judged.findings, announce)
    recording.note_misses(memory, day, losses)
    return losses


def _by_day(daily: pd.DataFrame, readings: Readings) -> np.ndarray:
    """A detector's values as days by inverters by columns; NaN where it has no row."""
    days, ids = readings.days, readings.plant.inverter_ids
    place = {key: row for row, key in enumerate(daily.index)}
    values = np.vstack([daily.to_numpy(float), np.full(daily.shape[1], np.nan)])
    return values[[[place.get((day, device), -1) for device in ids] for day in days]]


def _flags(day: Day, memory: Memory, detector: str) -> Iterator[Evidence]:
    """One detector's flag alone, to compare a published method with the diagnosis."""
    lost = day.shortfall(day.power >= 0)
    for column, (device, flag) in enumerate(zip(day.ids, day.score(detector, "flag"), strict=True)):
        case = memory.first_open(device, Symptom.FLAG)
        if flag == 1:
            yield Evidence(
                device,
                Symptom.FLAG,
                case=case,
                summary=f"flagged by {detector}",
                severity=VISIT,
                lost={device: lost[column]},
            )
        elif flag == 0 and case:
            yield gone(case)
