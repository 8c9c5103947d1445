"""A device with no healthy past to fall from is held against its rating instead."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import THIS_WEEK, Evidence, gone, hidden, severity_of
from heliowatch.diagnosis.decide.losses.level import Level
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.incidents.state import Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import TYPICAL_YIELD
from heliowatch.util.robust import median, spread

_AMONG_EQUALS, _AMONG_PEERS, _ALONE, _WHOLE_PLANT = 0.05, 0.15, 0.28, 0.4
"""Ratings compare far more surely with one another than with a sensor."""
_EQUALS, _SPREADS = 8, 4
"""From so many peers, their own scatter says how far under them is too far."""
_DAYS, _NEARLY, _FAR = 5, 0.8, 1.7


def find(now: Situation, level: Level) -> Iterator[Evidence]:
    device, past = level.device, level.past
    case, known = now.memory.first_open(device, Symptom.LOW_YIELD), ~np.isnan(past["standing"])
    if not known.any():
        yield from [hidden(case)] if case else ()
        return
    shares, days = np.exp(past["standing"][known][-limit.WEEK :]), past["day"][known][-limit.WEEK :]
    share = float(median(shares[-_DAYS:]))
    # What began at a known time is another symptom, and is not counted twice.
    other = now.has(
        device, Symptom.STEP, Symptom.DECLINE, Symptom.LIMIT, Symptom.CONVERSION, Symptom.STRING
    )
    lost = {} if other or not case else level.lost_today(-np.log(share))
    # Among several inverters, one is low only against the others.
    alone = device == PLANT or len(now.day.ids) == 1
    comparable = level.peers > 0 or (alone and level.reference == Reference.OWN_SENSOR)
    if not known[-1] or not comparable or other:
        yield from [hidden(case, lost, level.reports)] if case else ()
        return
    if not case and share > 1 - _AMONG_EQUALS:
        return
    gap = _gap(now, level) * max(now.day.scale, _NEARLY)
    if case and len(shares) >= limit.FEW and median(shares) > 1 - gap * limit.REPAIRED:
        yield gone(case)
    elif case and share > 1 - gap * limit.REPAIRED:
        yield hidden(case)
    elif case or _is_news(now, level, shares, gap):
        against = "the other inverters" if level.peers else "a healthy system at this irradiance"
        yield Evidence(
            device,
            Symptom.LOW_YIELD,
            case=case,
            summary=f"{1 - share:.0%} below {'its peers' if level.peers else 'its rating'}",
            facts=(
                f"Per rated kW it produces {share:.0%} of what {against} would, even at its best.",
                "No sudden drop was seen: it may have been so from the start, or be rated wrongly.",
            ),
            severity=min(severity_of(1 - share), THIS_WEEK),
            share=1 - share,
            lost=level.lost_today(-np.log(share)),
            since=to_date(days[0]),
            sharing=int(level.members.sum()),
            signature=Signature(size=-np.log(share)),
        )


def _gap(now: Situation, level: Level) -> float:
    if level.peers < _EQUALS:
        return _WHOLE_PLANT if level.device == PLANT else _AMONG_PEERS if level.peers else _ALONE
    pasts = (now.memory.of(name).past for name in now.day.ids)
    scatter = spread(np.array([median(past.known("standing")[-limit.WEEK :]) for past in pasts]))
    return float(np.clip(_SPREADS * scatter, _AMONG_EQUALS, _AMONG_PEERS))


def _is_news(now: Situation, level: Level, shares: np.ndarray, gap: float) -> bool:
    """Five days; but if it is far behind, one day with several peers, else two."""
    accepted = now.memory.of(level.device).accepted_standing
    if accepted is None or (not level.peers and now.has(PLANT, Symptom.LOW_YIELD, Symptom.STEP)):
        return False
    shares = shares / accepted
    far = median(shares) < 1 - _FAR * max(gap, _AMONG_PEERS)
    needed = _DAYS if not far else 1 if level.peers >= 2 else 2
    if len(shares) < needed or shares.max() > 1 - gap * _NEARLY or median(shares) > 1 - gap:
        return False
    # If its training days show it as good as the rest, this is a season's shade.
    usual = now.day.readings.values("usual_yield")[0]
    others = median(usual[~level.members]) if level.peers else TYPICAL_YIELD
    return not median(usual[level.members]) > (1 - gap * _NEARLY) * others
