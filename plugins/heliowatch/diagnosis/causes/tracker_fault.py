"""A tracker row that stands still, or follows the sun at a wrong angle."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Check the row's motor, controller, battery and inclinometer.", ("tracker",)
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.TRACKER:
        return None
    action = "Check the trackers' controller, its power supply and its network link."
    return Fit(Match.SPECIFIC, action="" if evidence.component else action)
