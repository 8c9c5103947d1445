"""Damp, which delays the inverters' start until their insulation test passes."""

from heliowatch.diagnosis.decide.evidence import WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. Production returns when the modules dry.")
_LEAST_SHARE = 0.05
"""Of the day, as the nuisance tree classes it."""


def fit(evidence: Evidence) -> Fit | None:
    if not evidence.is_shared or not evidence.weather.tree.get("humidity", 0) >= _LEAST_SHARE:
        return None
    if evidence.symptom == Symptom.STOP and evidence.shape.from_dawn:
        reason = "The morning was damp, and production is normal since the modules dried."
        return Fit(Match.SPECIFIC, reason, WATCH)
    return None
