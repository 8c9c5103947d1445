"""A loss that all inverters share, and that their sensors do not explain, is one incident."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, Finding, Symptom, severity_of
from heliowatch.diagnosis.rules import course
from heliowatch.diagnosis.track import mean
from heliowatch.robust import median

_LEAST_LOSS = 0.05
_NUISANCES = {"humidity": "humidity", "heat": "heat", "dust": "soiling"}


def check_plant_loss(case: Case, value: float, error: float) -> None:
    """`value` is the middle inverter's output against sound sensors, as a log ratio."""
    ledger, track, energy = case.ledger, case.memory.plant, float(case.day.energy.sum())
    incident = ledger.open(PLANT, Symptom.LOSS)
    if np.isnan(value):
        ledger.carry(PLANT, Symptom.LOSS, energy * np.expm1(track.level()))
        return
    least = _LEAST_LOSS * case.scale * (1 if case.day.days_learned.any() else 2)
    track.observe(case.day.date, value, error, energy, least, incident is not None)
    if not track.run:
        return
    if incident and course.has_recovered(track, least):
        ledger.clear(PLANT, Symptom.LOSS, at_once=True)
        track.settle()
        return
    weather = nuisance(case)
    if course.looks_well(track, least) or not (incident or track.loss(least, 2 if weather else 3)):
        return
    run = course.since_onset(track.run)
    lost = course.share(mean(run[-3:]))
    if course.is_creeping(track.run) or (incident and incident.cause == "soiling"):
        cause, reason = "soiling", "The loss has grown a little every day, as dirt does."
    elif weather:
        cause, reason = _NUISANCES[weather], f"The nuisance tree classes the day as {weather}."
    else:
        cause, reason = "underperformance", "It came at once, and the weather does not explain it."
    severity = {"soiling": 1 + (lost > 0.08), "underperformance": severity_of(lost)}.get(cause, 1)
    finding = Finding(
        cause=cause,
        severity=severity,
        summary=f"{lost:.0%} under expected",
        reasons=["Most inverters are down alike, and the sensors read as usual.", reason],
        lost_kwh=course.lost_kwh(run[-1:]),
        since=run[0].day,
        earlier_kwh=course.lost_kwh(run[:-1]),
    )
    ledger.report(PLANT, Symptom.LOSS, finding)


def nuisance(case: Case) -> str | None:
    """The class, other than snow or cloud, that the nuisance tree gives most of the plant's day."""
    shares = {name: median(case.score("nuisance_tree", name)) for name in _NUISANCES}
    return next((name for name, share in shares.items() if share > 0.5), None)
