"""Modules that are bypassed or shorted: voltage and power fall together."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Look for shorted bypass diodes or bridged modules with a thermal camera."
)


def fit(evidence: Evidence) -> Fit | None:
    voltage = evidence.moved.get("voltage_dc", float("inf"))
    if evidence.symptom != Symptom.STEP or evidence.is_shared or voltage > -evidence.share / 2:
        return None
    reason = f"DC voltage is {-voltage:.0%} low, as if modules were missing from its strings."
    return Fit(Match.STRONG, reason)
