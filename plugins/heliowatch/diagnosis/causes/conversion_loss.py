"""An inverter that turns less of its DC input into AC power."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Have the inverter's power stage, its AC connections and its cooling checked."
)
BEYOND_HEAT = 0.25
"""No power stage could turn this share of its input into heat and go on."""


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.CONVERSION or evidence.share > BEYOND_HEAT:
        return None
    return Fit(Match.STRONG, "The loss arises in the inverter and not in the array.")
