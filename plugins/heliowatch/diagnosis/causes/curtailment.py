"""Production reduced on purpose: by the grid operator, the market or an export limit."""

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause(
    "grid",
    "Compare with the grid operator's notices and the export limit, and claim the loss if you can.",
)
_SCHEDULED_HOURS = 2


def fit(evidence: Evidence) -> Fit | None:
    shape = evidence.shape
    if evidence.symptom not in (Symptom.LIMIT, Symptom.STOP):
        return None
    if "curtailment" in evidence.status:
        reason = "The status, the power limit, the frequency or the logbook shows an order."
        return Fit(Match.STATED, reason, WATCH, Symptom.LIMIT)
    if evidence.status & {"derating", "grid_outage"}:
        return None
    whole_plant = evidence.is_shared or evidence.regional or evidence.rated_kw >= limit.UTILITY_KW
    if evidence.symptom == Symptom.STOP:
        scheduled = shape.on_the_hour and shape.shoulders and shape.hours >= _SCHEDULED_HOURS
        if whole_plant and scheduled and shape.around_noon:
            reason = "It stopped and restarted on the full hour, as it does at negative prices."
            return Fit(Match.SPECIFIC, reason, WATCH, Symptom.LIMIT)
        return None
    return _fit_of_limit(evidence, whole_plant)


def _fit_of_limit(evidence: Evidence, whole_plant: bool) -> Fit | None:
    shape = evidence.shape
    if shape.dispatched:
        reason = "The whole plant is switched off and on again and again, as under dispatch."
        return Fit(Match.STRONG, reason, WATCH)
    if shape.on_the_sum:
        reason = (
            "The plant's sum stayed level while some inverters gave way, as at an export limit."
        )
        return Fit(Match.SPECIFIC, reason, WATCH)
    if evidence.regional:
        return Fit(Match.SPECIFIC, "The plants nearby were limited at the same time.", WATCH)
    # The same share missing for hours is a part of the plant that stopped, unless that is common.
    trough = shape.shoulders and shape.around_noon and (shape.common or not shape.steady)
    if whole_plant and (shape.held or trough):
        return Fit(Match.STRONG, "Production followed a set point and not the irradiance.", WATCH)
    if evidence.is_alone and shape.held and (shape.windowed or not shape.flat):
        reason = "The limit changed during the day, as a set point does."
        reason = "The limit returns at the same time, as on a schedule." if shape.recurs else reason
        return Fit(Match.STRONG if shape.flat or shape.recurs else Match.LIKELY, reason, WATCH)
    return None
