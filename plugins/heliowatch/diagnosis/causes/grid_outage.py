"""A loss of the grid, which stops every inverter and passes by itself."""

from heliowatch.diagnosis.decide.evidence import VISIT, WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("grid", "No visit is needed. Ask the grid operator if it happens again.")
_LONGEST_HOURS = 1.5


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.STOP or evidence.shape.recurs:
        return None
    severity = VISIT if evidence.down else WATCH
    if "grid_outage" in evidence.status:
        return Fit(Match.STATED, "The status or the logbook records a loss of the grid.", severity)
    own_fault = evidence.case and evidence.case.incident.cause == "outage"
    if evidence.regional and not own_fault and not evidence.shape.fades:
        return Fit(Match.STRONG, "The plants nearby stopped at the same time.", severity)
    brief = not evidence.down and evidence.shape.hours <= _LONGEST_HOURS
    if evidence.is_shared and brief and not evidence.case:
        reason = "They stopped and restarted together, as after a grid fault."
        return Fit(Match.STRONG, reason, WATCH)
    return None
