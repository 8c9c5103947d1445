"""From evidence to incidents: cause, severity, start and lost energy."""

from heliowatch.diagnosis.calibration import REFERENCE_DAYS, calibrate
from heliowatch.diagnosis.diagnose import Diagnosis, diagnose
from heliowatch.diagnosis.health import training_days
from heliowatch.diagnosis.memory import Memory

__all__ = ["REFERENCE_DAYS", "Diagnosis", "Memory", "calibrate", "diagnose", "training_days"]
