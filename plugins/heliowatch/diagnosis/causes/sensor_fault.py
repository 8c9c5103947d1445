"""An irradiance sensor that is dead, loose, misplaced or out of calibration."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("data", "Clean the sensor, and check its cable, alignment and calibration.")


def fit(evidence: Evidence) -> Fit | None:
    if evidence.symptom == Symptom.BLINDNESS:
        return Fit(0.9, "Until it is repaired, other sensors or the inverters serve as reference.")
    if evidence.symptom == Symptom.BIAS:
        return Fit(0.9)
    sky = evidence.moved.get("clear_sky_index", 0)
    if sky > max(0.75 * evidence.share, 0.06):
        reason = "The sensor now reads too high for a clear sky, which explains the apparent loss."
        return Fit(1, reason, 2, f"the irradiance sensor reads about {sky:.0%} high")
    return None
