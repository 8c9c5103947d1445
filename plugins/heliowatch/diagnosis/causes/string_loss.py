"""A string that no longer delivers: current falls, and voltage stays."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("equipment", "Check the string fuses and connectors.", ("combiner",))
_VOLTAGE_NOISE, _COVERED = 0.018, 0.33


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom == Symptom.STRING:
        action = "" if "/" in evidence.component else "Check the box's isolator, fuses and cable."
        return None if "unmetered" in evidence.moved else Fit(Match.SPECIFIC, action=action)
    intermittent = evidence.symptom == Symptom.LIMIT and evidence.shape.steady
    intermittent &= not evidence.shape.held and not evidence.status
    if not (evidence.symptom == Symptom.STEP or intermittent) or evidence.is_shared:
        return None
    if names := evidence.strings:
        several = f"Strings {', '.join(names)} carry"
        which = several if len(names) > 1 else f"String {names[0]} carries"
        return Fit(Match.STATED, f"{which} far less current than usual.")
    voltage, current = evidence.moved.get("voltage_dc"), evidence.moved.get("current_dc")
    if voltage is None or voltage <= -evidence.share / 2 or has_risen(evidence):
        return None
    if current is None:
        reason = "DC voltage is normal, which points to lost current."
        return Fit(Match.LIKELY, f"{reason} No measured current confirms it.")
    if current > -evidence.share / 2:
        return None
    return Fit(Match.STRONG, f"DC current is {-current:.0%} low and DC voltage is normal.")


def has_risen(evidence: Evidence) -> bool:
    """A lost string leaves the DC voltage alone, while covered cells push it up."""
    return evidence.moved.get("voltage_dc", 0) >= max(_VOLTAGE_NOISE, _COVERED * evidence.share)
