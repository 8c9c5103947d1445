"""Dust, pollen or droppings, which build up slowly and go with rain or cleaning."""

from heliowatch.diagnosis.causes.string_loss import has_risen
from heliowatch.diagnosis.decide.evidence import VISIT, WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "Clean the modules if no rain is due and the loss pays for it.")
_HEAVY = 0.08
_MOST_AT_ONCE = 0.12
"""What one muddy rain takes."""
_DUSTY = 0.5


def fit(evidence: Evidence) -> Fit | None:
    severity = VISIT if evidence.share > _HEAVY else WATCH
    if evidence.symptom == Symptom.DECLINE:
        return Fit(Match.LIKELY, "The loss has grown day by day, as soiling does.", severity)
    if evidence.symptom != Symptom.STEP:
        return None
    small = evidence.share < _MOST_AT_ONCE
    if evidence.is_shared and (small or evidence.weather.tree.get("dust", 0) >= _DUSTY):
        reason = "It came at once and evenly, as after dust or muddy rain."
        return Fit(Match.POSSIBLE, reason, severity)
    if small and has_risen(evidence):
        reason = "DC voltage has risen meanwhile, as it does under uneven soiling."
        return Fit(Match.POSSIBLE if evidence.share < _HEAVY else Match.ANY, reason, severity)
    return None
