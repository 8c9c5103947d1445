"""A wrong measurement: an irradiance sensor, an AC meter, or data under another name."""

from heliowatch.diagnosis.causes.conversion_loss import BEYOND_HEAT
from heliowatch.diagnosis.decide.evidence import VISIT, WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "data", "Clean the sensor, and check its cable, alignment and calibration.", ("combiner",)
)


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom == Symptom.SENSOR_FAILURE:
        reason = "Until it is repaired, other sensors or the inverters serve as reference."
        return Fit(Match.STRONG, reason)
    if evidence.symptom == Symptom.STRING and "unmetered" in evidence.moved:
        reason = "The inverter's own current is unchanged, so only the reading is wrong."
        action = "Check the current sensor of that input in the combiner box."
        return Fit(Match.STRONG, reason, WATCH, action=action)
    if evidence.symptom == Symptom.SWAP:
        action = "Check the inverters' addresses in the logger, and the columns of the export."
        return Fit(Match.STRONG, action=action)
    if evidence.symptom == Symptom.CONVERSION and evidence.share > BEYOND_HEAT:
        reason = "No inverter could turn so much into heat, so the AC power is measured wrongly."
        action = "Check the AC meter's current transformers, and the ratio that is set for them."
        return Fit(Match.STRONG, reason, VISIT, action=action)
    return Fit(Match.STRONG) if evidence.symptom == Symptom.BIAS else None
