"""An inverter that turns less of its DC input into AC power."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Have the inverter's power stage, its AC connections and its cooling checked."
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.CONVERSION:
        return None
    return Fit(0.9, "The loss arises in the inverter and not in the array.")
