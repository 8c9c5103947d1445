"""A loss that the signals cannot narrow down."""

from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check its rating in fleet.yaml, then measure its strings on site.")


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom in (Symptom.LOW_YIELD, Symptom.FLAG):
        return Fit(Match.STRONG)
    if evidence.symptom in (Symptom.STEP, Symptom.DECLINE):
        action = "Measure its strings on site, and look at its modules."
        return Fit(Match.ANY, "The measured signals do not show the cause.", action=action)
    shape = evidence.shape
    if evidence.symptom == Symptom.LIMIT and shape.steady and not (shape.held or shape.low_sun):
        reason = "It lasted for part of the day, as when some inputs or inverters drop out."
        action = "Read the error log for those hours, and check the DC connectors."
        return Fit(Match.ANY, reason, VISIT, action=action)
    return None
