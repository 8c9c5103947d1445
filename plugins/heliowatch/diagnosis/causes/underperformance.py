"""A loss that the signals cannot narrow down."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check its rating in fleet.yaml, then measure its strings on site.")
_DEEP_DIP, _DEEP_STEP = 0.15, 0.3
"""Of the day's energy, and of the power while it lasts.

 A smaller dip with no signature is more likely cloud or shade."""


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom in (Symptom.WEAKNESS, Symptom.FLAG):
        return Fit(0.9)
    if evidence.symptom in (Symptom.STEP, Symptom.DECLINE):
        return Fit(0.5, "The measured signals do not show the cause.")
    shape, own = evidence.shape, not evidence.is_alone and not evidence.is_shared
    deep = evidence.share > _DEEP_DIP and shape.depth > _DEEP_STEP and shape.steady
    if evidence.symptom == Symptom.LIMIT and own and deep and not shape.low_sun:
        return Fit(0.5, "It lasted for part of the day, as when some of its inputs drop out.", 2)
    return None
