"""Snow or frost on the modules."""

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import VISIT, WATCH, Evidence, Fit, Match
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. Production returns when the snow slides off.")
_NEVER_ABOVE = 15
"""The usual temperature of a place and season without snow, whatever a thermometer says."""
_DEEP_WINTER, _FROST, _MILD, _THAW = 2, 0.5, 5, 8
_LIES_DAYS = {False: 10, True: 4}
"""After a snowfall, by whether the day is mild."""
_BARE_VOLTAGE, _TREE_SHARE = 0.1, 0.4


def fit(evidence: Evidence) -> Fit | None:
    shape, weather = evidence.shape, evidence.weather
    if evidence.symptom != Symptom.COVER or weather.usual_air > _NEVER_ABOVE:
        return None
    # Full voltage shows irradiance on the cells, and snow does not fall from a sunny sky.
    bare = evidence.moved.get("voltage_dc", 0) > _BARE_VOLTAGE or shape.shoulders
    if bare or evidence.status - {"stop"} or not _is_plausible(evidence):
        return None
    reason = "The season allows snow; no thermometer confirms it."
    if weather.air is not None:
        reason = f"That day was about {weather.air:.0f} °C."
    if evidence.case and evidence.case.measured_days >= limit.WEEK and not shape.trickle:
        reason += " If the modules are bare after a week, it is an outage."
        return Fit(Match.STRONG, reason, VISIT)
    return Fit(Match.STRONG, reason, WATCH)


def _is_plausible(evidence: Evidence) -> bool:
    shape, weather = evidence.shape, evidence.weather
    air = weather.usual_air if weather.air is None else weather.air
    fresh = weather.days_since_snowfall <= 2
    if evidence.regional and air <= _THAW:
        return True
    if evidence.case:
        lies = air < _FROST or weather.days_since_snowfall <= _LIES_DAYS[air > _MILD]
        return fresh or (lies and air <= _THAW)
    if weather.air is None:
        # With only the season to go by, the shape must agree: uneven, or nothing in deep winter.
        uneven = (fresh or air < _FROST) and not shape.steady
        return uneven if shape.trickle else fresh and air < _DEEP_WINTER
    # It may fall by night between two clear days, but then lets a little irradiance through.
    frosty = air < _FROST or (weather.tree.get("snow", 0) >= _TREE_SHARE and air <= _MILD)
    return fresh or (frosty and shape.trickle and shape.from_dawn)
