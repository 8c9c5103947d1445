"""A string that no longer delivers: current falls, and voltage stays."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the string fuses and connectors.")
_VOLTAGE_NOISE = 0.018


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom != Symptom.STEP or evidence.is_shared:
        return None
    if names := evidence.strings:
        which = (
            f"Strings {', '.join(names)} carry" if len(names) > 1 else f"String {names[0]} carries"
        )
        return Fit(1, f"{which} far less current than usual.")
    voltage, current = evidence.moved.get("voltage_dc"), evidence.moved.get("current_dc")
    # Covered cells push the voltage up, and lost modules pull it down.
    if voltage is None or not -evidence.share / 2 < voltage < max(
        _VOLTAGE_NOISE, evidence.share / 3
    ):
        return None
    if current is None:
        return Fit(
            0.7,
            "DC voltage is normal, which points to lost current. No measured current confirms it.",
        )
    if current > -evidence.share / 2:
        return None
    return Fit(0.8, f"DC current is {-current:.0%} low and DC voltage is normal.")
