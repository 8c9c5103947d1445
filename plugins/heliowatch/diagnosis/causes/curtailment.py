"""Production reduced on purpose: by the grid operator, the market or an export limit."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "grid",
    "Compare with the grid operator's notices and the export limit, and claim the loss if you can.",
)
_METER_KW = 5000
"""A device of this size is a whole plant's meter, and its inverters would not derate as one."""
_SCHEDULED_HOURS = 2


def fit(evidence: Evidence) -> Fit | None:
    shape = evidence.shape
    if evidence.symptom not in (Symptom.LIMIT, Symptom.STOP):
        return None
    if "curtailment" in evidence.said:
        reason = "The status, the power limit or the logbook shows that it was ordered."
        return Fit(1, reason, 1, symptom=Symptom.LIMIT)
    if evidence.said & {"derating", "grid_outage"}:
        return None
    if evidence.regional and evidence.symptom == Symptom.LIMIT:
        return Fit(0.9, "The plants nearby were limited at the same time.", 1)
    whole_plant = evidence.is_shared or evidence.regional or evidence.rated_kw >= _METER_KW
    if evidence.symptom == Symptom.STOP:
        scheduled = shape.on_the_hour and shape.shoulders and shape.hours >= _SCHEDULED_HOURS
        if whole_plant and scheduled and shape.around_noon:
            reason = "It stopped and restarted on the full hour, as it does at negative prices."
            return Fit(0.85 + 0.1 * evidence.regional, reason, 1, symptom=Symptom.LIMIT)
        return None
    if (
        shape.low_sun
        and not shape.flat
        and not (shape.held and shape.shoulders and shape.around_noon)
    ):
        return None
    if whole_plant and (shape.held or (shape.shoulders and shape.around_noon)):
        return Fit(0.85, "Production followed a set point and not the irradiance.", 1)
    if (
        evidence.is_alone
        and shape.held
        and shape.around_noon
        and (shape.windowed if shape.flat else evidence.by_sensor)
    ):
        return Fit(
            0.85 if shape.flat else 0.7, "The limit changed during the day, as a set point does.", 1
        )
    return None
