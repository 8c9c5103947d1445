"""A whole plant that is ordered down, or switched off and on as only dispatch does."""

import numpy as np
from scipy import ndimage

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import sentences
from heliowatch.diagnosis.decide.evidence import Evidence
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import duration, with_edges
from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import PLANT

_REMEMBERED_DAYS = 60
_LEAST_SHARE = 0.05
"""Of the day. With no reference, a smaller loss under an order cannot be told from cloud."""


def is_switched(day: Day) -> bool:
    """Whether the whole plant went off abruptly today, and also produced."""
    if day.dispatch is None:
        return False
    switching = _shared(day, day.dispatch.switching)
    return bool(_shared(day, day.dispatch.switched_off).any() or switching.sum() > 1)


def held(day: Day) -> np.ndarray:
    """Intervals by inverters that are under an order, or at the floor with most others."""
    ordered = day.status["curtailment"] > 0
    if day.dispatch is None:
        return ordered
    return ordered | with_edges(_shared(day, day.dispatch.held))[:, None]


def find(now: Situation) -> Evidence | None:
    """One trip looks like one order. A plant that is dispatched is so again and again."""
    day = now.day
    if day.dispatch is None or day.status_in(day.stopped) & {"stop", "grid_outage"}:
        return None
    floor, cells = _shared(day, day.dispatch.at_floor), held(day) & (day.envelope > 0)
    earlier = (now.memory.of(PLANT).past["dispatched"][-_REMEMBERED_DAYS:] == 1).sum()
    ordered = _shared(day, (day.status["curtailment"] > 0) & cells).any()
    if ordered:
        # What stood still without an order is a stop, unless it only ramped in or out of one.
        cells &= with_edges(with_edges(day.status["curtailment"] > 0))
        found = day.shortfall(cells).sum() > _LEAST_SHARE * day.energy.sum()
        found |= day.stopped[cells].any()
        found &= bool(day.unreferenced[cells].any() or floor.any() or len(day.ids) == 1)
    else:
        spells = ndimage.label(_shared(day, day.dispatch.switched_off | day.dispatch.switching))[1]
        again = earlier >= limit.FEW or spells >= limit.FEW
        stood = earlier >= limit.WEEK and day.stopped.any() and day.producing.any()
        found = day.ratings.sum() >= limit.UTILITY_KW and ((is_switched(day) and again) or stood)
        cells |= day.stopped
    if not found or not cells.any():
        return None
    device = PLANT if len(day.ids) > 1 else day.ids[0]
    during, lost = cells.any(axis=1), day.shortfall(cells & ~np.isnan(day.power))
    share = float(lost.sum() / (lost.sum() + day.energy.sum() or 1))
    what = "was switched off" if floor.any() else "was reduced"
    return Evidence(
        device,
        Symptom.LIMIT,
        case=now.memory.first_open(device, Symptom.LIMIT),
        summary=f"curtailed for {duration(during.sum())}",
        facts=(
            f"Production {what} for {duration(during.sum())} in all, "
            f"{sentences.clock(day, during)}.",
            *sentences.status_quoted(day, cells),
            *sentences.estimate_explained(day, cells),
        ),
        share=share,
        lost=day.by_inverter(lost, day.in_service),
        sharing=int(day.in_service.sum()),
        inverters=int(day.in_service.sum()),
        shape=Shape(dispatched=True, recurs=True),
        status=frozenset(["curtailment"] * bool(ordered)),
    )


def _shared(day: Day, cells: np.ndarray) -> np.ndarray:
    return cells.sum(axis=1) >= limit.MOST * max(day.in_service.sum(), 1)
