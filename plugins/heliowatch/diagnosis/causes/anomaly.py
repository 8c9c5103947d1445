"""An inverter whose signals have left its healthy map, with no known signature."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Inspect the inverter and its connections, starting with the signals named."
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.ANOMALY:
        return None
    reason = "Such a change can come days before a failure, even while no energy is lost."
    return Fit(Match.POSSIBLE, reason)
