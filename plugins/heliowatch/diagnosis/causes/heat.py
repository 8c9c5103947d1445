"""A heat wave, in which all inverters reduce their power."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. Production returns when the heat ends.")
_LEAST_SHARE = 0.15
"""Of the day, as the nuisance tree classes it."""


def fit(evidence: Evidence) -> Fit | None:
    hot = evidence.weather.tree.get("heat", 0) >= _LEAST_SHARE
    if not hot or not evidence.is_shared or evidence.shape.flat or evidence.said:
        return None
    if evidence.symptom in (Symptom.LIMIT, Symptom.STEP):
        return Fit(0.98, "The nuisance tree puts the day down to heat.", 1)
    return None
