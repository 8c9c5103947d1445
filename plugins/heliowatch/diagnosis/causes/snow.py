"""Snow or frost on the modules."""

from heliowatch.diagnosis.evidence.record import Evidence, Fit
from heliowatch.diagnosis.memory import Symptom
from heliowatch.domain.incidents import Cause

CAUSE = Cause("weather", "No visit is needed. Production returns when the snow slides off.")
_NEVER_ABOVE = 15
"""The usual temperature of a place and season without snow, whatever a thermometer says."""
_FROST, _THAW = 0.5, 8
_DEEP_WINTER = 2
_LONG_DAYS = 7


def fit(evidence: Evidence) -> Fit | None:
    shape, weather = evidence.shape, evidence.weather
    if (
        evidence.symptom != Symptom.COVER
        or weather.usual_air > _NEVER_ABOVE
        or evidence.said - {"stop"}
    ):
        return None
    # Full voltage shows irradiance on the cells, and snow does not fall from a sunny sky.
    if evidence.moved.get("voltage_dc", 0) > 0.1 or shape.shoulders:
        return None
    air = weather.usual_air if weather.air is None else weather.air
    fresh = weather.days_since_snowfall <= 2
    if evidence.regional and air <= _THAW:
        plausible = True
    elif evidence.case:
        lies = air < _FROST or weather.days_since_snowfall <= (4 if air > 5 else 10)
        plausible = fresh or (lies and air <= _THAW)
    elif weather.air is None:
        # With only the season to go by, the shape must agree: uneven, or nothing in deep winter.
        plausible = (
            (fresh or air < _FROST) and not shape.steady
            if shape.trickle
            else fresh and air < _DEEP_WINTER
        )
    else:
        # It may fall by night between two clear days, but then lets a little irradiance through.
        frosty = air < _FROST or (weather.tree.get("snow", 0) >= 0.4 and air <= 6)
        plausible = fresh or (frosty and shape.trickle and shape.from_dawn)
    if not plausible:
        return None
    reason = (
        "The season allows snow; no thermometer confirms it."
        if weather.air is None
        else f"That day was about {air:.0f} °C."
    )
    if evidence.case and evidence.case.measured_days >= _LONG_DAYS and not shape.trickle:
        return Fit(0.9, f"{reason} If the modules are bare after a week, it is an outage.", 2)
    return Fit(0.9, reason, 1)
