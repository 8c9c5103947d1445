"""A meter that no longer agrees with the sum of the inverters."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "data", "Have the meter and its current transformers checked, since it is billed.", ("meter",)
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.METER:
        return None
    return Fit(
        Match.STRONG, "A new load or loss between the inverters and the meter looks the same."
    )
