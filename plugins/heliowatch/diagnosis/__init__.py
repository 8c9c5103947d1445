"""From evidence to incidents: cause, severity, start and lost energy."""

from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import Diagnosis, diagnose
from heliowatch.diagnosis.health import training_days
from heliowatch.diagnosis.memory import Memory

__all__ = ["Diagnosis", "Memory", "calibrate", "days_to_calibrate", "diagnose", "training_days"]
