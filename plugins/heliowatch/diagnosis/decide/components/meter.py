"""A meter that has moved against the sum of its inverters."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import THIS_WEEK, Evidence, gone, hidden
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.incidents.state import Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.util.robust import median, spread

_LEAST, _SPREADS = 0.015, 5


def usual_ratio(now: Situation) -> float:
    """The meter's log ratio to the inverters, as it is now; NaN until it has been seen."""
    return float(median(now.memory.of(PLANT).past.known("meter")[-limit.FEW :]))


def find(now: Situation) -> Iterator[Evidence]:
    past, case = now.memory.of(PLANT).repaired_past(), now.memory.first_open(PLANT, Symptom.METER)
    # An inverter that measures its own power wrongly has an incident already.
    if np.isnan(past["meter"][-1]) or now.memory.all_open(Symptom.CONVERSION):
        yield from [hidden(case)] if case else ()
        return
    ratios, days = past.known("meter"), past["day"][~np.isnan(past["meter"])]
    if not case and len(ratios) < limit.WEEK:
        return
    usual = case.signature.healthy["meter"] if case else float(median(ratios[:-2]))
    least = max(_LEAST * now.day.scale, 0 if case else _SPREADS * float(spread(ratios[:-2])))
    moved = ratios - usual
    if case and (np.abs(moved[-2:]) < least / 2).all():
        yield gone(case, to_date(days[-2] - 1))
    elif (moved[-2:] > least).all() or (moved[-2:] < -least).all():
        change = float(np.expm1(moved[-1]))
        yield Evidence(
            PLANT,
            Symptom.METER,
            case=case,
            component=now.day.plant.meter or "",
            summary=f"reads {abs(change):.1%} {'high' if change > 0 else 'low'}",
            facts=(
                f"It shows {np.exp(ratios[-1]):.1%} of the inverters' energy, where "
                f"{np.exp(usual):.1%} is usual.",
            ),
            severity=THIS_WEEK,
            since=to_date(days[days > days[np.abs(moved) < least / 2].max(initial=0)][0]),
            signature=Signature(healthy={"meter": usual}),
        )
