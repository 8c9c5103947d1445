"""An inverter that runs hotter than its load, the air and its peers explain."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the fans, filters and heat sink before it fails.")


def fit(evidence: Evidence) -> Fit | None:
    return Fit(0.9) if evidence.symptom == Symptom.HEAT else None
