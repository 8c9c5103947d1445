"""Dust, pollen or droppings, which build up slowly and go with rain or cleaning."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "Clean the modules if no rain is due and the loss pays for it.")
_HEAVY = 0.08
_UNEVEN, _MOST_AT_ONCE = 0.07, 0.12
"""What one muddy rain takes as a rule, and at most."""


def fit(evidence: Evidence) -> Fit | None:
    severity = 1 + (evidence.share > _HEAVY)
    if evidence.symptom == Symptom.DECLINE:
        return Fit(
            0.8 if evidence.shape.fades else 0.62,
            "The loss has grown day by day, as soiling does.",
            severity,
        )
    if evidence.symptom != Symptom.STEP:
        return None
    dusty = evidence.weather.tree.get("dust", 0) >= 0.5
    if evidence.is_shared and (evidence.share < _MOST_AT_ONCE or dusty):
        return Fit(0.65, "It came at once and evenly, as after dust or muddy rain.", severity)
    # A lost string leaves the voltage alone, while covered cells push it up.
    if evidence.share < _MOST_AT_ONCE and evidence.moved.get("voltage_dc", 0) >= max(
        0.018, evidence.share / 3
    ):
        score = 0.65 if evidence.share < _UNEVEN else 0.55
        return Fit(
            score, "DC voltage has risen meanwhile, as it does under uneven soiling.", severity
        )
    return None
