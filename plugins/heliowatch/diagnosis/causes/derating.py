"""An inverter that limits its own power."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the inverter's power limit, its cooling and the grid voltage.")
_VOLTAGE_RISE, _HOT_KELVIN = 0.02, 5


def fit(evidence: Evidence) -> Fit | None:
    shape = evidence.shape
    if evidence.symptom != Symptom.LIMIT or "curtailment" in evidence.status or shape.dispatched:
        return None
    rose = evidence.moved.get("voltage_dc", 0) > _VOLTAGE_RISE
    reason = "DC voltage rose meanwhile, so the inverter is limiting the array." if rose else ""
    if "derating" in evidence.status or evidence.strings:
        return Fit(Match.STATED, reason)
    if evidence.is_shared:
        return None
    if shape.flat or "limited" in evidence.status:
        return Fit(Match.LIKELY, reason)
    # Heat lowers the limit as the day goes on, so production sags in the best sun.
    hot = evidence.moved.get("temp_inverter", 0) > _HOT_KELVIN
    if shape.held and shape.around_noon and (rose or hot):
        return Fit(Match.STRONG if hot else Match.POSSIBLE, reason)
    return None
