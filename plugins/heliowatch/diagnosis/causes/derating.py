"""An inverter that limits its own power."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the inverter's power limit, its cooling and the grid voltage.")
_VOLTAGE_RISE, _HOT_KELVIN = 0.02, 5


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.LIMIT or "curtailment" in evidence.said:
        return None
    rose = evidence.moved.get("voltage_dc", 0) > _VOLTAGE_RISE
    reason = "DC voltage rose meanwhile, so the inverter is limiting the array." if rose else ""
    if "derating" in evidence.said or evidence.strings:
        return Fit(1, reason)
    if evidence.is_shared:
        return None
    shape, hot = evidence.shape, evidence.moved.get("temp_inverter", 0) > _HOT_KELVIN
    if shape.flat or "limited" in evidence.said:
        return Fit(0.7, reason)
    # Heat lowers the limit as the day goes on, so production sags in the best sun.
    if shape.held and shape.around_noon and not shape.low_sun and (rose or hot):
        return Fit(0.85 if hot else 0.55, reason)
    return None
