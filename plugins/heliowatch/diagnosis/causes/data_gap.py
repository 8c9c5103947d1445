"""A logger or link that delivers nothing, while the inverter may well produce."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("data", "Check the logger, its network link and the export job.")


def fit(evidence: Evidence) -> Fit | None:
    if produced := evidence.moved.get("energy_counter"):
        return Fit(Match.STATED, "It kept producing, so no energy was lost.")
    return Fit(Match.SPECIFIC) if evidence.symptom == Symptom.GAP and produced is None else None
