"""An inverter with no healthy past to fall from: it is held against its rating instead."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import LOSSES, Sighting, Symptom, severity_of
from heliowatch.diagnosis.levels import Levels
from heliowatch.expectation.light import Witness
from heliowatch.physics.power import TYPICAL_YIELD
from heliowatch.util.robust import median

_DAYS = 7


def check_weakness(case: Case, levels: Levels, column: int) -> None:
    day, ledger, device = case.day, case.ledger, case.day.ids[column]
    own, peers = case.memory.of(device), levels.peers[column]
    value, error = levels.standing.of(column)
    comparable = peers > 0 or levels.witness[column] == Witness.OWN_SENSOR
    # What began at a known time is another rule's, and is not counted twice.
    weak = bool(own.standing) and own.standing[0][1] < 0.8
    changing = ledger.any_open(device, *LOSSES) or (own.power.level() > 0.08 and not weak)
    telling = comparable and not changing and not np.isnan(value) and error < 0.04
    if telling:
        own.standing = [*own.standing, (day.date, float(np.exp(value)))][-_DAYS:]
    if not own.standing:
        return
    own.accepted_standing = own.accepted_standing or min(own.standing[-1][1], 1.0)
    shares = np.array([share for _, share in own.standing])
    share = float(np.median(shares[-5:]))
    lost = day.energy[column] * max(1 / share - 1, 0)
    # Ratings are compared far more surely with one another than with a sensor.
    gap = (0.15 if peers else 0.28) * max(case.scale, 0.85)
    if not telling:
        ledger.carry(device, Symptom.WEAKNESS, lost)
    elif (
        ledger.open(device, Symptom.WEAKNESS)
        and len(shares) >= 3
        and np.median(shares) > 1 - gap * 0.7
    ):
        ledger.clear(device, Symptom.WEAKNESS, at_once=True)
    elif ledger.open(device, Symptom.WEAKNESS) or (
        _is_weak(shares / own.accepted_standing, gap, peers)
        and _always_was(case, column, peers, gap)
    ):
        against = "the other inverters" if peers else "a healthy system in this light"
        sighting = Sighting(
            cause="underperformance",
            severity=min(severity_of(1 - share), 3),
            summary=f"{1 - share:.0%} under its rating",
            reasons=[
                f"Per rated kW it makes {share:.0%} of what {against} would, even at its best.",
                "No sudden drop was seen: it may have been so from the start, or be rated wrongly.",
            ],
            lost_kwh=lost,
            since=own.standing[0][0],
        )
        ledger.report(device, Symptom.WEAKNESS, sighting)


def _is_weak(shares: np.ndarray, gap: float, peers: float) -> bool:
    """Five days; but if it is far behind, one day with several peers, else two."""
    needed = 5 if np.median(shares) > 1 - 1.7 * gap else 1 if peers >= 2 else 2
    return len(shares) >= needed and shares.max() < 1 - gap * 0.8 and np.median(shares) < 1 - gap


def _always_was(case: Case, column: int, peers: float, gap: float) -> bool:
    """False if its training days show it as good as the rest: then this is a season's shade."""
    usual = case.day.readings.values("usual_yield")[0]
    others = median(np.delete(usual, column)) if peers else TYPICAL_YIELD
    return not usual[column] > (1 - gap * 0.8) * others
