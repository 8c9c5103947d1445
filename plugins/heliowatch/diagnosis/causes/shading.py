"""New shade. Shade that returns each year is learned, and opens nothing."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "weather", "Look for new obstacles or plant growth in the sun's direction at those hours."
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.SHADE:
        return None
    return Fit(Match.STRONG, "The array used to be free of shade at these positions of the sun.")
