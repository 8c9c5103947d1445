"""A loss that all inverters share, and that their sensors do not explain, is one incident."""

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, RETURN_WITHIN, Symptom
from heliowatch.diagnosis.rules import course
from heliowatch.expectation.light import Witness
from heliowatch.util.robust import median

_LEAST_LOSS = 0.05
# The share of the day from which the nuisance tree's class is believed.
_WEATHER = {"humidity": 0.05, "heat": 0.15}


def check_plant_loss(case: Case, value: float, error: float) -> None:
    """`value` is the middle inverter's output against sound sensors, as a log ratio."""
    ledger, track, energy = case.ledger, case.memory.plant, float(case.day.energy.sum())
    incident = ledger.open(PLANT, Symptom.LOSS)
    if np.isnan(value):
        by_sensor = case.day.readings.values("witness") == Witness.OWN_SENSOR
        if (by_sensor & case.usable).any() or not case.usable.any():
            ledger.carry(PLANT, Symptom.LOSS, energy * np.expm1(track.level()))
        elif incident and case.day.date - incident.last_seen_on > RETURN_WITHIN:
            # Only a sensor can see what all inverters share. It opens anew if one does.
            ledger.clear(PLANT, Symptom.LOSS, at_once=True)
            track.run = []
        return
    least = _LEAST_LOSS * case.scale * (1 if case.day.days_learned.any() else 2)
    sagged = not incident and course.has_sagged(track, value, case.scale)
    track.observe(track.shortfall(case.day.date, value, error, energy), least, bool(incident))
    weather = passing_weather(case)
    if incident:
        found = course.goes_on(ledger, PLANT, Symptom.LOSS, track, least)
    else:
        found = track.loss(least, 2 if weather else 4) or track.loss(3 * least, 2)
        found |= sagged and bool(track.run)
    if not found:
        return
    if course.is_dirt(track, incident):
        cause, reason = "soiling", course.DIRT
    elif weather:
        cause, reason = weather, f"The nuisance tree puts the day down to {weather}."
    elif incident and incident.cause in _WEATHER and len(track.run) < 14:
        cause, reason = incident.cause, incident.reasons[0]
    elif track.level() < 0.12 or median(case.score("nuisance_tree", "dust_share")) >= 0.5:
        cause, reason = "soiling", "It came at once and evenly, as after dust or muddy rain."
    else:
        cause, reason = "underperformance", "It came at once, and the weather does not explain it."
    reasons = [reason, "Most inverters are down alike, and the sensors read as usual."]
    ledger.report(PLANT, Symptom.LOSS, course.sighting(track, cause, reasons))


def passing_weather(case: Case) -> str | None:
    """Humidity or heat, if the nuisance tree sees it on most of the plant."""
    for cause, least in _WEATHER.items():
        if median(case.score("nuisance_tree", f"{cause}_share")) >= least:
            return cause
    return None
