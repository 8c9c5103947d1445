"""A device with no healthy past to fall from is held against its rating instead."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.evidence.record import Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.memory import PLANT, Memory, Symptom
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import TYPICAL_YIELD
from heliowatch.util.robust import median

_DAYS = 7


def find(day: Day, memory: Memory, level: Level) -> Iterator[Evidence]:
    device, past = level.device, level.past
    case = memory.first_open(device, Symptom.WEAKNESS)
    known = ~np.isnan(past["standing"])
    if not known.any():
        yield from [hidden(case)] if case else ()
        return
    shares, days = np.exp(past["standing"][known][-_DAYS:]), past["day"][known][-_DAYS:]
    share = float(median(shares[-5:]))
    # What began at a known time is another symptom, and is not counted twice.
    other = memory.open(device, Symptom.STEP, Symptom.DECLINE, Symptom.LIMIT)
    lost = {} if other else level.lost_today(day, -np.log(share))
    comparable = level.peers > 0 or level.reference == Reference.OWN_SENSOR
    if not known[-1] or not comparable or other:
        yield from [hidden(case, lost, level.reports)] if case else ()
        return
    gap = limit.WEAK_AMONG_PEERS if level.peers else limit.WEAK_ALONE
    gap = (limit.WEAK_PLANT if device == PLANT else gap) * max(day.scale, 0.85)
    if case and len(shares) >= 3 and median(shares) > 1 - gap * 0.7:
        yield gone(case)
    elif case or _is_news(day, memory, level, shares, gap):
        against = "the other inverters" if level.peers else "a healthy system at this irradiance"
        yield Evidence(
            device,
            Symptom.WEAKNESS,
            case=case,
            summary=f"{1 - share:.0%} below its rating",
            facts=(
                f"Per rated kW it produces {share:.0%} of what {against} would, even at its best.",
                "No sudden drop was seen: it may have been so from the start, or be rated wrongly.",
            ),
            severity=min(severity_of(1 - share), 3),
            share=1 - share,
            lost=lost,
            since=to_date(days[0]),
            sharing=int(level.members.sum()),
            kept={"size": -np.log(share)},
        )


def _is_news(day: Day, memory: Memory, level: Level, shares: np.ndarray, gap: float) -> bool:
    """Five days; but if it is far behind, one day with several peers, else two."""
    accepted = memory.of(level.device).accepted_standing
    if accepted is None or (not level.peers and memory.open(PLANT, Symptom.WEAKNESS, Symptom.STEP)):
        return False
    shares = shares / accepted
    needed = 5 if median(shares) > 1 - 1.7 * gap else 1 if level.peers >= 2 else 2
    if len(shares) < needed or shares.max() > 1 - gap * 0.8 or median(shares) > 1 - gap:
        return False
    # If its training days show it as good as the rest, this is a season's shade.
    usual = day.readings.values("usual_yield")[0]
    others = median(usual[~level.members]) if level.peers else TYPICAL_YIELD
    return not median(usual[level.members]) > (1 - gap * 0.8) * others
