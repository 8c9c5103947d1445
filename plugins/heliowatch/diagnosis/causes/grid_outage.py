"""A loss of the grid, which stops every inverter and passes by itself."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("grid", "No visit is needed. Ask the grid operator if it happens again.")
_LONGEST_HOURS = 1.5


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.STOP or evidence.shape.recurs:
        return None
    if "grid_outage" in evidence.said:
        return Fit(1, "The status or the logbook records a loss of the grid.", 1 + evidence.down)
    own_fault = evidence.case and evidence.case.incident.cause == "outage"
    if evidence.regional and not own_fault and not evidence.shape.fades:
        return Fit(0.87, "The plants nearby stopped at the same time.", 1 + evidence.down)
    brief = not evidence.down and evidence.shape.hours <= _LONGEST_HOURS
    if evidence.is_shared and brief and not evidence.case:
        return Fit(0.85, "They stopped and restarted together, as after a grid fault.", 1)
    return None
