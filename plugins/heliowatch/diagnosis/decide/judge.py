"""One plant-day: measure it, gather the evidence, and choose the causes. It changes nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.decide.choice import Finding, choose_all
from heliowatch.diagnosis.decide.components import combiners, meter, trackers
from heliowatch.diagnosis.decide.evidence import Evidence, Seen
from heliowatch.diagnosis.decide.losses import lasting, shade
from heliowatch.diagnosis.decide.losses.level import Level, level_of
from heliowatch.diagnosis.decide.rules import (
    anomaly,
    gaps,
    limits,
    low_yield,
    sensors,
    signals,
    snow,
    stops,
)
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features import figures
from heliowatch.diagnosis.features.candidate import Classifier
from heliowatch.diagnosis.features.components.combiners import of_inverters
from heliowatch.diagnosis.features.components.meter import ratio
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.figures import Figures, Scope
from heliowatch.diagnosis.features.within_day import dips, short_stops
from heliowatch.diagnosis.features.within_day.weather import weather_of
from heliowatch.diagnosis.incidents.state import Device, Memory, Symptom
from heliowatch.domain.incidents import PLANT

_MOST_STOPPED_INTERVALS, _DEEP_DIP = 8, 0.15
_LOSSES = (
    Symptom.STEP,
    Symptom.DECLINE,
    Symptom.LIMIT,
    Symptom.LOW_YIELD,
    Symptom.CONVERSION,
    Symptom.STRING,
)


class Judgement(NamedTuple):
    figures: Figures
    findings: list[Finding]
    levels: dict[str, Level]


def judge(day: Day, memory: Memory, classifier: Classifier) -> Judgement:
    """What shows within a day is settled first, since it spoils the figures that span days."""
    now, today = within_day(day, memory, classifier)
    now = replace(now, memory=_with(memory, day, today))

    def decide(*evidence: Iterable[Evidence]) -> None:
        for some in evidence:
            now.findings.extend(choose_all(some))

    if not now.has(PLANT, Symptom.COVER):
        decide(sensors.find(now))
    decide(meter.find(now))
    levels = {}
    if len(day.ids) > 1:
        levels[PLANT] = level = level_of(now, PLANT)
        decide(lasting.find(now, level), low_yield.find(now, level))
    for column in np.flatnonzero(day.in_service).tolist():
        levels[day.ids[column]] = level = level_of(now, day.ids[column])
        # An anomaly comes last, since it opens only where nothing more specific has.
        decide(signals.find(now, column), lasting.find(now, level), low_yield.find(now, level))
        decide(shade.find(now, column), anomaly.find(now, column))
    return Judgement(today, now.findings, levels)


def within_day(day: Day, memory: Memory, classifier: Classifier) -> tuple[Situation, Figures]:
    """The day's stops, gaps, limits and snow; and its figures without them."""
    now = Situation(day, memory, weather_of(day, memory.of(PLANT).past), classifier)
    own_dips, brief = dips.of_inverters(day), short_stops.count(day)
    rows, boxes = stops.figures(day), of_inverters(day, memory.live_inputs)
    cover, parts = [*snow.find(now)], [*combiners.find(now, boxes), *trackers.find(now, rows)]
    parts = [one for one in parts if one.case or one.component not in memory.of(one.device).retired]
    reshaped = {one.device for one in parts if one.reshapes}
    explained = np.array([bool({name, PLANT} & reshaped) for name in day.ids])
    own_dips = [None if hit else dip for dip, hit in zip(own_dips, explained, strict=True)]
    evidence = [*cover, *gaps.find(now), *stops.find(now, brief, explained)]
    now.findings.extend(choose_all([*parts, *evidence, *limits.find(now, own_dips, evidence)]))

    pasts, scope = [memory.of(name).past for name in day.ids], _scope(now, own_dips, explained)
    today = figures.measure(day, pasts, memory.of(PLANT).past, scope, own_dips, brief)
    rows[PLANT] |= {"snowfall": float(now.weather.days_since_snowfall == 0), "meter": ratio(day)}
    for column, own in boxes.items():
        today.live_inputs.update(own.live)
        rows.setdefault(day.ids[column], {})["unmetered"] = own.unmetered
    for one in (one for one in parts if one.symptom == Symptom.STRING and one.seen != Seen.GONE):
        signature, row = (
            one.signature or (one.case and one.case.signature),
            rows.setdefault(one.device, {}),
        )
        row["lost_strings"] = row.get("lost_strings", 0) + (signature.size if signature else 0)
    for name, row in rows.items():
        today.devices.get(name, {}).update(row)
    return now, today


def _scope(now: Situation, own_dips: Sequence[dips.Dip | None], reshaped: np.ndarray) -> Scope:
    day, memory = now.day, now.memory
    free = day.producing & ~limits.held_intervals(now, own_dips) & ~reshaped
    # An inverter that keeps stopping is in no state to have its array measured.
    free &= day.stopped.sum(axis=0) <= _MOST_STOPPED_INTERVALS
    free &= [not (dip and dip.day_share > _DEEP_DIP and not dip.shape.steady) for dip in own_dips]
    # Under a plant's limit only the shoulders are left, and they tell too little.
    free &= not now.found(PLANT, Symptom.COVER, Symptom.LIMIT, Symptom.SWAP)
    free &= not any(one.down for one in now.found(PLANT, Symptom.STOP))
    free &= not any(
        one.evidence.seen == Seen.HIDDEN and one.evidence.symptom in (Symptom.COVER, Symptom.SWAP)
        for one in now.findings
    )
    return Scope(
        free,
        healthy=~memory.any_open(day.ids, *_LOSSES),
        cool=~memory.any_open(day.ids, Symptom.HEAT),
        reshaped=reshaped,
        steps=np.array(
            [memory.lost(name, Symptom.STEP, Symptom.LOW_YIELD, Symptom.STRING) for name in day.ids]
        ),
        sensors=memory.sensors,
        biased={case.incident.device for case in memory.all_open(Symptom.BIAS)},
    )


def _with(memory: Memory, day: Day, today: Figures) -> Memory:
    """A copy whose devices have today's figures."""
    groups = {"devices": dict(memory.devices), "sensors": dict(memory.sensors)}
    for group, rows in zip(groups.values(), (today.devices, today.sensors), strict=True):
        for name, row in rows.items():
            own = group.get(name) or Device()
            group[name] = own.model_copy(update={"past": own.past.plus(day.date, row)})
    return memory.model_copy(update=groups)
