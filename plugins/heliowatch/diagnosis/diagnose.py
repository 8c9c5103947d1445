"""Days in, incidents out; and for every inverter-day a verdict or the reason for none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from heliowatch.diagnosis.case import SENSITIVITIES, Case
from heliowatch.diagnosis.day import Day, kwh
from heliowatch.diagnosis.flags import judge_by_flag
from heliowatch.diagnosis.judge import judge
from heliowatch.diagnosis.ledger import PLANT, Ledger, Symptom
from heliowatch.diagnosis.memory import Memory
from heliowatch.diagnosis.verdicts import take_verdicts
from heliowatch.domain.entries import Entry
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import Readings

_COLUMNS = ["day", "device", "status", "reason", "cause", "energy_kwh", "expected_kwh", "lost_kwh"]
# A week to return in, and the days that a returning loss may take to become certain.
_KEPT_CLOSED = timedelta(days=21)


@dataclass(frozen=True)
class Diagnosis:
    memory: Memory
    incidents: list[Incident]
    """The newest state of all that were in the memory or arose."""
    assessments: pd.DataFrame
    """A row for each inverter-day."""


def diagnose(
    memory: Memory,
    readings: Readings,
    scores: Mapping[str, pd.DataFrame],
    entries: Sequence[Entry] = (),
    sensitivity: str = "normal",
    decision: str = "diagnosis",
) -> Diagnosis:
    """Judge consecutive days in order. `readings` have been through `expectation.expect`."""
    memory, ids = memory.model_copy(deep=True), readings.plant.inverter_ids
    grid = pd.MultiIndex.from_product([readings.days, ids])
    scores = {name: daily.reindex(grid) for name, daily in scores.items()}
    finished: list[Incident] = []
    rows: list[tuple[object, ...]] = []
    for number, day in enumerate(readings.days):
        today = slice(number * len(ids), (number + 1) * len(ids))
        case = Case(
            Day(readings.between(day, day), entries),
            memory,
            Ledger(memory, day),
            SENSITIVITIES[sensitivity],
            {name: daily.iloc[today] for name, daily in scores.items()},
        )
        _close_for_removed_inverters(case)
        take_verdicts(case, entries)
        if decision == "diagnosis":
            judge(case)
        else:
            judge_by_flag(case, decision)
        rows.extend(_assessments(case))
        old = [i for i in memory.incidents if i.closed_on and day - i.closed_on > _KEPT_CLOSED]
        finished += old
        memory.incidents = [incident for incident in memory.incidents if incident not in old]
        memory.last_day = day
    return Diagnosis(memory, [*finished, *memory.incidents], pd.DataFrame(rows, columns=_COLUMNS))


def _close_for_removed_inverters(case: Case) -> None:
    for device in set(case.memory.inverters) - set(case.day.ids):
        del case.memory.inverters[device]
        case.memory.dead.pop(device, None)
        for symptom in Symptom:
            case.ledger.clear(device, symptom, at_once=True)


def _assessments(case: Case) -> Iterator[tuple[object, ...]]:
    day, losses = case.day, case.ledger.losses
    expected = kwh(np.where(day.unlit & ~day.off, day.power, day.expected))
    # A silent inverter, or one dead already, has no part in what the plant lost.
    sharing = day.reporting & [device not in case.memory.dead for device in day.ids]
    weights = day.ratings * (sharing if sharing.any() else 1)
    for column, device in enumerate(day.ids):
        part = weights[column] / weights.sum()
        shared = [(lost * part, cause) for lost, cause in losses[PLANT] if part or not lost]
        causes = [*losses[device], *shared]
        status, reason, cause = "healthy", "", ""
        if causes:
            status, cause = "incident", max(causes)[1]
        if column in case.unjudged and cause in ("", "data_gap"):
            status, reason = "not_assessed", case.unjudged[column]
        energy = day.energy[column] if day.reporting[column] else np.nan
        lost = sum(lost for lost, _ in causes)
        due = expected[column] if day.reporting[column] or expected[column] else np.nan
        # What the peers lost as well is missing from what they lead one to expect.
        due = np.fmax(due, day.energy[column] + lost) if lost else due
        yield day.date, device, status, reason, cause, energy, due, float(lost)
