"""A logger or link that delivers nothing, while the inverter may well produce."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("data", "Check the logger, its network link and the export job.")


def fit(evidence: Evidence) -> Fit | None:
    if "energy_counter" in evidence.moved:
        produced = evidence.moved["energy_counter"] >= -0.5
        return Fit(1, "It kept producing, so no energy was lost.") if produced else None
    return Fit(0.9) if evidence.symptom == Symptom.GAP else None
