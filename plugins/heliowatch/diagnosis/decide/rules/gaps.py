"""Data that is missing or under the wrong name, and what an energy counter shows afterwards."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.components.meter import usual_ratio
from heliowatch.diagnosis.decide.evidence import TODAY, VISIT, WATCH, Evidence, gone, hidden
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.components import meter
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.diagnosis.features.within_day.swaps import is_telling, swapped
from heliowatch.diagnosis.incidents.state import Case, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.util import wording

_COUNTED, _NOT_COUNTED = 0.5, 0.1
"""The share of a gap's expected energy that a counter must show to prove production, or none."""
_NOT_METERED = 0.25
_METERED = "The plant's meter shows that production went on."
_UNKNOWN = "Values are missing or frozen, so its production is unknown."
_DAILY_COUNTER = 24
"""Hours at rated power, which a counter that restarts each day never reaches."""


def find(now: Situation) -> Iterator[Evidence]:
    yield from _swaps(now)
    day, memory, down = now.day, now.memory, now.memory.down()
    # An inverter that has never been heard from may not exist yet, unless none has.
    known = (day.days_learned > 0) | [bool(memory.of(device).first_seen) for device in day.ids]
    known = day.in_service & (known | (not known.any() and not day.reporting.any()))
    # One that is known to be down may well send nothing.
    explained = [bool({device, PLANT} & down) or day.has_wrong_scale(device) for device in day.ids]
    news, case = day.has_gap & known & ~np.array(explained), memory.first_open(PLANT, Symptom.GAP)
    metered = meter.unreported_share(day, usual_ratio(now)) if news.any() else np.nan
    if metered < _NOT_METERED:
        yield from (_stopped_unseen(now, at) for at in np.flatnonzero(news).tolist())
        news &= False
    plantwide = news.sum() > 1 and day.has_gap.sum() >= known.sum() / 2
    if plantwide:
        fact = f"{news.sum()} of {known.sum()} inverters sent little or no valid data."
        yield _gap(day, PLANT, case, VISIT, fact, metered)
    elif case and day.reporting.any():
        yield counted(now, case) or gone(case)
    yield from _of_inverters(now, news & (not plantwide), metered)


def _of_inverters(now: Situation, news: np.ndarray, metered: float) -> Iterator[Evidence]:
    day = now.day
    for column, device in enumerate(day.ids):
        case = now.memory.first_open(device, Symptom.GAP)
        if news[column]:
            others = wording.count(int(day.reporting.sum()), "other inverter")
            fact = f"Data from {others} arrived as usual." if day.reporting.any() else ""
            yield _gap(day, device, case, WATCH, fact or "No valid data arrived.", metered)
        elif case and day.reporting[column]:
            yield counted(now, case) or gone(case)
        elif case:
            yield hidden(case)


def counted(now: Situation, case: Case) -> Evidence | None:
    """On the day that data is back: what lifetime counters say of the days without it."""
    day, rise, due, earlier = now.day, 0.0, 0.0, 0.0
    for column, device in enumerate(day.ids):
        past, today = now.memory.of(device).past, day.readings.values("energy_counter")[:, column]
        before, after = np.flatnonzero(past["counter"] > 0), np.flatnonzero(today > 0)
        if case.incident.device not in (PLANT, device) or not len(before) or not len(after):
            continue
        if today[after[0]] >= past["counter"][before[-1]] > _DAILY_COUNTER * day.ratings[column]:
            rise += today[after[0]] - past["counter"][before[-1]]
            missed = np.nansum(past["missed_kwh"][before[-1] :])
            due, earlier = due + missed + kwh(day.missed[: after[0], column]), earlier + missed
    if not earlier or not case.announced or _NOT_COUNTED * due < rise < _COUNTED * due:
        return None
    produced = rise > _NOT_COUNTED * due
    return Evidence(
        case.incident.device,
        case.symptom,
        case=case,
        summary="communication loss" if produced else "no production and no data",
        facts=(
            f"The energy counter rose by {wording.energy(rise)} while data was missing, where "
            f"about {wording.energy(due)} were expected.",
        ),
        severity=case.incident.severity if produced else TODAY,
        until=day.date - timedelta(days=1),
        total_kwh=max(case.incident.lost_kwh - earlier, 0) if produced else due - rise,
        moved={"energy_counter": float(produced)},
    )


def _gap(
    day: Day, device: str, case: Case | None, severity: int, fact: str, metered: float
) -> Evidence:
    days = (day.date - case.incident.started_on).days + 1 if case else 1
    return Evidence(
        device,
        Symptom.GAP,
        case=case,
        summary="communication loss" if metered > limit.MOST else "missing data",
        facts=(fact, _METERED if metered > limit.MOST else _UNKNOWN),
        severity=max(severity, WATCH + (days >= 2) + (days >= limit.WEEK)),
    )


def _stopped_unseen(now: Situation, column: int) -> Evidence:
    day, device = now.day, now.day.ids[column]
    return Evidence(
        device,
        Symptom.STOP,
        case=now.memory.first_open(device, Symptom.STOP),
        summary="no production and no data",
        facts=("It sent no data, and the plant's meter shows that it did not produce.",),
        severity=TODAY,
        share=1,
        lost={device: float(kwh(day.missed[:, column]))},
        down=True,
    )


def _swaps(now: Situation) -> Iterator[Evidence]:
    day, case = now.day, now.memory.first_open(PLANT, Symptom.SWAP)
    pairs = [] if Symptom.SWAP in now.memory.of(PLANT).muted else swapped(day)
    if pairs:
        names = ", ".join(f"{day.ids[one]} and {day.ids[other]}" for one, other in pairs)
        fact = "Each produces what is expected of the other, and their sum is normal."
        summary = f"the data of {names} are swapped"
        yield Evidence(
            PLANT, Symptom.SWAP, case=case, summary=summary, facts=(fact,), severity=VISIT
        )
    elif case:
        tested = day.running.any() and is_telling(day)[day.running].all()
        yield gone(case) if tested else hidden(case)
