"""A dip that returns at the same time of day, at sun positions that used to be free of shade."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.record import Evidence, Shape, gone, hidden, severity_of
from heliowatch.diagnosis.memory import Memory, Symptom

_SLACK_MINUTES = 45
_FREE_DAYS = 3


def find(day: Day, memory: Memory, column: int) -> Iterator[Evidence]:
    device = day.ids[column]
    past, case = memory.of(device).past, memory.first_open(device, Symptom.SHADE)
    if np.isnan(past["dip_depth"][-1]):
        if case:
            untested = day.date.toordinal() - case.kept["day"] > limit.LIMIT_UNTESTED_DAYS
            yield gone(case) if untested else hidden(case, measured=day.reporting[column])
        return
    if not case and past["dip_depth"][-1] < limit.SHADE_DEPTH:
        return
    told = np.flatnonzero(~np.isnan(past["dip_depth"]))[-limit.SHADE_DAYS - 1 :]
    first, last = past["dip_first"][told], past["dip_last"][told]
    start, end = (case.kept["first"], case.kept["last"]) if case else (first[-1], last[-1])
    slack = _SLACK_MINUTES * (2 if case else 1)
    same = (np.abs(first - start) <= slack) & (np.abs(last - end) <= slack)
    same &= past["dip_depth"][told] >= limit.SHADE_DEPTH * day.scale * (0.5 if case else 1)
    same &= bool(case) | (past["dip_unseen"][told] == 0)
    if case and not same[-1]:
        yield from () if same[-_FREE_DAYS:].any() else [gone(case, to_date(case.kept["day"]))]
        return
    if not case and (
        same.sum() * same[-1] < limit.SHADE_DAYS
        or memory.open(device, Symptom.LIMIT, Symptom.STEP)
        or Symptom.SHADE in memory.of(device).muted
    ):
        return
    minutes = 15 * (np.arange(len(day.elevation)) - day.elevation.argmax())
    slots = (minutes >= first[-1]) & (minutes < last[-1])
    depth, lost = past["dip_depth"][-1], past["dip_kwh"][told][same]
    share = lost[-1] / (lost[-1] + day.energy[column])
    yield Evidence(
        device,
        Symptom.SHADE,
        case=case,
        summary=f"{depth:.0%} below expected {day.clock(slots)}",
        facts=(
            f"Production is {depth:.0%} below expected {day.clock(slots)} day after day, and "
            "normal in the other hours.",
        ),
        severity=min(severity_of(share), 2),
        share=share,
        lost={device: float(lost[-1])},
        since=to_date(past["day"][told][same][0]),
        earlier_kwh=float(lost[:-1].sum()),
        earlier_days=len(lost) - 1,
        shape=Shape(recurs=True),
        kept={"first": first[-1], "last": last[-1], "day": day.date.toordinal()},
    )
