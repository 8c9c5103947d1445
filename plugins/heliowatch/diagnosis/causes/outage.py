"""An inverter or a plant that has stopped."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Read the inverter's error log, then check its AC breaker and DC isolator."
)
_DARK_VOLTAGE = -0.9, -0.05
"""Between no voltage and the operating one: the array is connected, and has no irradiance."""
_SNOW_POSSIBLE_BELOW = 12


def fit(evidence: Evidence) -> Fit | None:
    if "energy_counter" in evidence.moved:
        return Fit(0.9) if evidence.moved["energy_counter"] < -0.5 else None
    if evidence.symptom != Symptom.STOP:
        return None
    voltage = evidence.moved.get("voltage_dc")
    if not evidence.has_reference and "stop" not in evidence.said:
        # A tripped inverter's voltage rises. Under a storm it falls, and production fades out.
        dark = (
            evidence.shape.fades
            if voltage is None
            else _DARK_VOLTAGE[0] < voltage < _DARK_VOLTAGE[1]
        )
        if dark:
            return None
    return Fit(0.85 if "stop" in evidence.said or (voltage or 0) > 0.05 else 0.7, _reason(evidence))


def _reason(evidence: Evidence) -> str:
    voltage, weather = evidence.moved.get("voltage_dc"), evidence.weather
    if evidence.is_shared:
        return "That points to the grid connection, the main breaker or an order to switch off."
    if voltage is not None and voltage <= _DARK_VOLTAGE[0]:
        return "There was no DC voltage, so check the DC isolator and the main cable."
    if voltage is not None:
        return "DC voltage was present, so the inverter itself stopped or tripped."
    if (
        evidence.is_alone
        and evidence.share == 1
        and weather.air is None
        and weather.usual_air < _SNOW_POSSIBLE_BELOW
    ):
        return "The plant has no thermometer, and snow on the modules would look the same."
    return ""
