"""A heat wave, in which all inverters reduce their power."""

from heliowatch.diagnosis.decide.evidence import WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. Production returns when the heat ends.")
_LEAST_SHARE = 0.15
"""Of the day, as the nuisance tree classes it."""


def fit(evidence: Evidence) -> Fit | None:
    hot = evidence.weather.tree.get("heat", 0) >= _LEAST_SHARE
    if not hot or not evidence.is_shared or evidence.shape.flat or evidence.status:
        return None
    if evidence.symptom in (Symptom.LIMIT, Symptom.STEP):
        return Fit(Match.SPECIFIC, "All inverters fell back together in the hottest hours.", WATCH)
    return None
