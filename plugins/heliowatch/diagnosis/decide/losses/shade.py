"""New shade: a loss that returns in the same hours, where there used to be none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import sentences
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh
from heliowatch.diagnosis.features.over_days import shade
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.over_days.shade import HOURS, SOLAR_HOURS, solar_hours
from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.util.robust import divide, median


def find(now: Situation, column: int) -> Iterator[Evidence]:
    day, device = now.day, now.day.ids[column]
    own = now.memory.of(device)
    if case := now.memory.first_open(device, Symptom.SHADE):
        yield _follow(day, column, case, own.past)
        return
    limits = now.memory.open(device, Symptom.LIMIT)
    if (
        any(case.incident.cause in ("derating", "curtailment") for case in limits)
        or now.has(PLANT, Symptom.LIMIT, Symptom.COVER)
        or Symptom.SHADE in own.muted
    ):
        return
    past = own.repaired_past()
    found = shade.new_shade(day, column, past)
    if found and (probability := now.weigh(found.candidate)):
        since, hours = found.candidate.since, SOLAR_HOURS[found.hours].tolist()
        earlier = past.since(since) & ~np.isnan(past["energy"])
        depths = -np.expm1(median(past.columns(HOURS)[earlier][:, found.hours]))
        share = float(np.nansum(depths * _weights(day, column)[found.hours]))
        evidence = replace(
            _evidence(day, column, hours, None),
            since=since,
            earlier_kwh=float(past["energy"][earlier][:-1].sum()) * share / (1 - share),
            earlier_days=int(earlier[:-1].sum()),
        )
        yield now.at(probability, evidence)


def _follow(day: Day, column: int, case: Case, past: Past) -> Evidence:
    hours, confirmed = case.signature.hours, case.signature.confirmed_on or case.since
    table = past.columns(HOURS)[:, np.isin(SOLAR_HOURS, hours)]
    deepest = np.fmin.reduce(table, axis=1, initial=np.nan)
    low, sunny = deepest < -shade.SMALLEST * day.scale, ~np.isnan(deepest)
    if low[-1]:
        return _evidence(day, column, hours, case)
    untested = (day.date - confirmed).days > limit.UNTESTED_DAYS
    if untested or (sunny[-1] and not low[sunny][-limit.FEW :].any()):
        return gone(case, confirmed)
    lost = 0 if sunny[-1] else _lost_kwh(day, column, hours)
    return hidden(case, {day.ids[column]: lost}, measured=day.reporting[column])


def _evidence(day: Day, column: int, hours: list[int], case: Case | None) -> Evidence:
    lost, during = _lost_kwh(day, column, hours), np.isin(solar_hours(day), hours)
    missing = 1 - divide(day.power, day.expected)[:, column]
    deepest = np.nanmax(missing[during])
    during &= missing >= deepest - abs(deepest) / 2
    share, when = lost / (lost + day.energy[column]), sentences.clock(day, during)
    summary = f"{median(missing[during]):.0%} below expected {when}"
    return Evidence(
        day.ids[column],
        Symptom.SHADE,
        case=case,
        summary=summary,
        facts=(f"Production is {summary} day after day, and normal in the other hours.",),
        severity=min(severity_of(share), VISIT),
        share=share,
        lost={day.ids[column]: lost},
        shape=Shape(recurs=True),
        signature=Signature(hours=hours, confirmed_on=day.date),
    )


def _lost_kwh(day: Day, column: int, hours: list[int]) -> float:
    during = np.isin(solar_hours(day), hours) & (day.producing & ~day.unreferenced)[:, column]
    return max(float(kwh((day.expected - day.power)[during, column])), 0.0)


def _weights(day: Day, column: int) -> np.ndarray:
    """Each hour's share of a clear day's energy."""
    clear = day.readings.values("clear_irradiance")[:, column]
    return clear @ (solar_hours(day)[:, None] == SOLAR_HOURS) / clear.sum()
