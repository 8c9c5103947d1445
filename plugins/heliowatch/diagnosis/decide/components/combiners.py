"""A string or a combiner box that carries too little current, or only reads so."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.components.combiners import Boxes
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.util.robust import median

_REPAIRED = 0.8
_AGREEMENT = 0.02
"""How closely an inverter's own current meets its boxes' sum, before any day has shown it."""


def find(now: Situation, boxes: dict[int, Boxes]) -> Iterator[Evidence]:
    day, snowy = now.day, now.weather.days_since_snowfall <= limit.FEW
    for column, device in enumerate(day.ids):
        cases = {one.incident.component: one for one in now.memory.open(device, Symptom.STRING)}
        own = boxes.get(column)
        failed, shares = (own.failed, own.shares) if own else ({}, {})
        for name, case in cases.items():
            if shares.get(name, 0) > _REPAIRED and name not in failed:
                yield gone(case)
            elif name not in failed:
                lost = day.energy[column] * np.expm1(case.signature.size)
                yield hidden(case, {device: lost}, day.reporting[column])
        for name in failed if own else ():
            # Snow slides off string by string, but seldom leaves one without any current.
            covered = snowy and shares[name] > _AGREEMENT
            if name in cases or not (covered or name.rpartition("/")[0] in cases):
                yield _failed(now, column, boxes[column], name, cases.get(name))


def _failed(now: Situation, column: int, boxes: Boxes, name: str, case: Case | None) -> Evidence:
    day, device, share = now.day, now.day.ids[column], boxes.failed[name]
    earlier = now.memory.of(device).repaired_past().known("unmetered")[-limit.WEEK :]
    usual = case.signature.healthy.get("unmetered", np.nan) if case else float(median(earlier))
    if np.isnan(usual):
        usual = 0.0 if share > _AGREEMENT and abs(boxes.unmetered) < 2 * share else boxes.unmetered
    left = 1 - min(sum(boxes.failed.values()), limit.MOST)
    # The inverter still gets that current if its own has risen against the boxes' sum.
    only_reads = boxes.unmetered - usual > limit.REPAIRED * share / left
    current = boxes.shares[name]
    what = "The string" if "/" in name else "The combiner box"
    return Evidence(
        device,
        Symptom.STRING,
        case=case,
        component=name,
        summary="no current" if current < _AGREEMENT else f"current {1 - current:.0%} low",
        facts=(f"{what} reads {max(current, 0):.0%} of its siblings' current, even at its best.",),
        severity=max(VISIT, severity_of(share)),
        share=share,
        lost={device: float(day.energy[column] * share / left)},
        moved={"unmetered": 1.0} if only_reads else {},
        signature=Signature(
            size=0 if only_reads else float(np.log1p(share / left)), healthy={"unmetered": usual}
        ),
    )
