"""Trackers that leave the sun's path to protect themselves from high wind."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. The rows follow the sun again when the wind drops.")


def fit(evidence: Evidence) -> Fit | None:
    return Fit(Match.STRONG) if evidence.symptom == Symptom.STOW else None
