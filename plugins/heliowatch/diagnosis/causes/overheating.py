"""An inverter that runs hotter than its load, the air and its peers explain."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the fans, filters and heat sink before it fails.")


def fit(evidence: Evidence) -> Fit | None:
    return Fit(Match.LIKELY) if evidence.symptom == Symptom.HEAT else None
