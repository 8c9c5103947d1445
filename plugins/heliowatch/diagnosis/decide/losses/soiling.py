"""Slow losses: how far a device has slid under its clean level, and whether it has recovered."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import Evidence, Seen, about, gone, severity_of
from heliowatch.diagnosis.decide.losses.level import Level
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.over_days import changes
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import median

_SMALLEST = 0.05
"""A little soiling is the normal state of a module."""
_RATE_ERRORS = 3.0
"""The dual baseline lowers that floor when its soiling rate is so many times its error."""
_SETTLED_DAYS = 120
"""A slow loss that has not grown for so long becomes the new reference."""
_BY_THE_SENSOR = 0.5
"""Of the slide: a sensor that has risen so much against the clear sky explains it."""
_SEEN = 0.4
"""Of the slide: if the nights themselves measured less of it, a new model has invented it."""
_GROWN, _PRECISE = 0.005, 0.025


def new(now: Situation, level: Level, below: float) -> list[Evidence]:
    day, due = now.day, _due_for_cleaning(level)
    if level.reference == Reference.CLEAR_SKY or day.behind_battery[level.members].any():
        return []
    slide = changes.gradual(level.trend, min(_SMALLEST, due) * day.scale)
    if slide is None:
        return []
    found, signature = slide.candidate, Signature(healthy={"power": slide.before})
    evidence = _evidence(now, level, found.since, signature, found.size, below)
    if found.features["sensor_rise"] > _BY_THE_SENSOR or found.features["unrevised_fall"] < _SEEN:
        return []
    if np.isfinite(due) and found.features["uneven"] < 1:
        return [evidence]
    # A warm spell or haze takes as much as light soiling, and these references do not show it.
    no_thermometer = level.rests_on_sensor and not day.has("temp_air", "temp_module")
    enough = found.size >= _SMALLEST * day.scale * (1 + (no_thermometer or level.is_distant))
    probability = now.weigh(found, slide.is_unmistakable) if enough else 0
    return [now.at(probability, evidence)] if probability else []


def follow(now: Situation, level: Level, case: Case, below: float) -> Iterator[Evidence]:
    """It ends when most of it has come back, or when it has long stopped growing."""
    signature = case.signature
    clean, peak = signature.healthy["power"], max(signature.largest, signature.size)
    course = level.course.where(level.course.error < max(peak, level.floor) / 2)
    left, size = clean - course.value[-2:], clean - course.present()
    # Rain washes the references too, so that only the model's level may show the recovery.
    by_model = level.trend.model_level() - course.present() < min(_PRECISE, peak / 2)
    by_model &= size < peak
    if len(left) == 2 and (left.max() < (1 - limit.REPAIRED) * peak or by_model):
        yield gone(case, to_date(course.day[-2]) - timedelta(days=1))
    elif (now.day.date - (signature.confirmed_on or case.since)).days > _SETTLED_DAYS:
        yield about(case, Seen.SETTLED)
    # After one clean day it may have been washed, which the next bright day will confirm.
    elif clean - level.course.value[-1] > (1 - limit.REPAIRED) * size:
        yield _evidence(now, level, case.since, signature, size, below, case)


def _evidence(
    now: Situation,
    level: Level,
    since: date,
    signature: Signature,
    size: float,
    below: float,
    case: Case | None = None,
) -> Evidence:
    day, share = now.day, max(float(-np.expm1(-size)), 0)
    if size > signature.largest + _GROWN:
        signature = signature.model_copy(update={"largest": size, "confirmed_on": day.date})
    lost = level.lost_today(size, below)
    earlier_kwh, earlier_days = level.earlier(
        since, signature.healthy["power"] - level.course.value
    )
    return Evidence(
        level.device,
        Symptom.DECLINE,
        case=case,
        summary=f"{share:.0%} below the clean level",
        facts=(
            f"Production has slid to {share:.0%} below its clean level since "
            f"{wording.day(since, beside=day.date)}.",
            *level.comparison(),
            *_worth_of_cleaning(level, size),
        ),
        severity=severity_of(share),
        share=share,
        lost=lost,
        since=since,
        earlier_kwh=earlier_kwh,
        earlier_days=earlier_days,
        sharing=int(level.members.sum()),
        inverters=int(day.in_service.sum()),
        weather=now.weather,
        signature=signature.model_copy(update={"size": size}),
    )


def _due_for_cleaning(level: Level) -> float:
    """The lower floor that holds once the dual baseline finds the whole plant due for cleaning."""
    if not level.rests_on_sensor or not level.members[level.day.reporting].all():
        return np.inf
    ratio, due, rate, error = (
        median(level.day.score("dual_baseline", name)[level.members])
        for name in ("soiling_ratio", "due_ratio", "soiling_rate", "soiling_rate_error")
    )
    return limit.REPAIRED * (1 - due) if ratio < due and rate > _RATE_ERRORS * error else np.inf


def _worth_of_cleaning(level: Level, size: float) -> Iterator[str]:
    """From the incident's own loss, on the energy of the last two weeks."""
    day, energy = level.day, level.past.known("energy")[-2 * limit.WEEK :]
    recoverable = float(energy.mean() * np.expm1(size)) if len(energy) else 0
    if recoverable >= wording.LEAST:
        text = f"Cleaning would recover about {wording.energy(recoverable)} a day"
        if day.plant.cleaning_cost and (price := day.plant.price_on(day.date)):
            cost = day.plant.cleaning_cost * day.ratings[level.members].sum() / day.ratings.sum()
            days = max(round(cost / (price * recoverable)), 1)
            text += f", and pay for itself after {wording.count(days, 'day')}"
        yield f"{text}."
