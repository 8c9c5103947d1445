"""An inverter or a plant that has stopped."""

from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "equipment", "Read the inverter's error log, then check its AC breaker and DC isolator."
)
_DARK_VOLTAGE = -0.9, -0.05
"""Between no voltage and the operating one: the array is connected, and has no irradiance."""
_SNOW_POSSIBLE_BELOW = 12


def fit(evidence: Evidence) -> Fit | None:
    if "energy_counter" in evidence.moved:
        return None if evidence.moved["energy_counter"] else Fit(Match.STATED)
    if evidence.symptom != Symptom.STOP:
        return None
    voltage, stated = evidence.moved.get("voltage_dc"), "stop" in evidence.status
    # A tripped inverter's voltage rises. Under a storm it falls, and production fades out.
    low, high = _DARK_VOLTAGE
    dark = evidence.shape.fades if voltage is None else low < voltage < high
    if dark and not evidence.has_reference and not stated:
        return None
    # Whatever stopped the plants nearby may have stopped this one, with the same signs.
    own = (stated or (voltage or 0) > -high) and not (evidence.regional or evidence.is_shared)
    return Fit(Match.STRONG if own else Match.LIKELY, _reason(evidence))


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
