"""Missing data, and what an energy counter shows of it afterwards."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.util import wording

_UNKNOWN = "Values are missing or frozen, so its production is unknown."


def find(day: Day, memory: Memory) -> Iterator[Evidence]:
    down = memory.down()
    # An inverter that has never been heard from may not exist yet, unless none has.
    known = (day.days_learned > 0) | [bool(memory.of(device).first_seen) for device in day.ids]
    known = day.in_service & (known | (not known.any() and not day.reporting.any()))
    # One that is known to be down may well send nothing.
    explained = [bool({device, PLANT} & down) or day.has_wrong_scale(device) for device in day.ids]
    news, watched = day.silent & known & ~np.array(explained), known.sum()
    plantwide = news.sum() > 1 and day.silent.sum() >= limit.MOST * watched
    case = memory.first_open(PLANT, Symptom.GAP)
    if plantwide:
        fact = f"{news.sum()} of {watched} inverters sent little or no valid data."
        yield _gap(day, PLANT, case, 2, fact)
    elif case and day.reporting.any():
        yield counted(day, memory, case) or gone(case)
    for column, device in enumerate(day.ids):
        case = memory.first_open(device, Symptom.GAP)
        if news[column] and not plantwide:
            others = wording.count(int(day.reporting.sum()), "other inverter")
            fact = f"Data from {others} arrived as usual." if day.reporting.any() else ""
            yield _gap(day, device, case, 1, fact or "No valid data arrived.")
        elif case and day.reporting[column]:
            yield counted(day, memory, case) or gone(case)
        elif case:
            yield hidden(case)


def counted(day: Day, memory: Memory, case: Case) -> Evidence | None:
    """On the day that data is back: what lifetime counters say of the days without it."""
    rise, due, earlier = 0.0, 0.0, 0.0
    for column, device in enumerate(day.ids):
        if case.incident.device not in (PLANT, device):
            continue
        past, today = memory.of(device).past, day.readings.values("energy_counter")[:, column]
        before, now = np.flatnonzero(past["counter"] > 0), np.flatnonzero(today > 0)
        # A counter that restarts each day never reaches a whole day at rated power.
        if (
            len(before)
            and len(now)
            and today[now[0]] >= past["counter"][before[-1]] > 24 * day.ratings[column]
        ):
            rise += today[now[0]] - past["counter"][before[-1]]
            missed = np.nansum(past["missed_kwh"][before[-1] :])
            due, earlier = due + missed + kwh(day.missed[: now[0], column]), earlier + missed
    if not earlier or not case.announced or limit.NOT_COUNTED * due < rise < limit.COUNTED * due:
        return None
    produced = rise > limit.NOT_COUNTED * due
    return Evidence(
        case.incident.device,
        case.symptom,
        case=case,
        summary="communication loss" if produced else "no production and no data",
        facts=(
            f"The energy counter rose by {wording.energy(rise)} while data was missing, where "
            f"about {wording.energy(due)} were expected.",
        ),
        severity=case.incident.severity if produced else 4,
        until=day.date - timedelta(days=1),
        total_kwh=max(case.incident.lost_kwh - earlier, 0) if produced else due - rise,
        moved={"energy_counter": rise / due - 1},
    )


def _gap(day: Day, device: str, case: Case | None, severity: int, fact: str) -> Evidence:
    days = (day.date - case.incident.started_on).days + 1 if case else 1
    return Evidence(
        device,
        Symptom.GAP,
        case=case,
        summary="missing data",
        facts=(fact, _UNKNOWN),
        severity=max(severity, 1 + (days >= 2) + (days >= 7)),
    )
