"""Slow losses: how far a device has slid under its clean level, and whether it has recovered."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from heliowatch.detectors.baselines.stages import STAGES
from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence import sensors
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days.course import is_gradual, ramp_start, to_date
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.evidence.record import Evidence, Seen, Shape, Weather, severity_of
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import median

_LEAST_DAYS = 5
_STEP_WAIT_DAYS = 20


def find(day: Day, memory: Memory, level: Level, weather: Weather) -> Iterator[Evidence]:
    case = memory.first_open(level.device, Symptom.DECLINE)
    below = sum(step.kept["size"] for step in level.steps)
    if not level.course.has(day.date) or not level.reports:
        if case:
            yield from level.unmeasured(day, case, below)
        return
    course = level.course.where(level.course.error < level.slow_floor * 0.6)
    size = level.clean - course.last(5).median()
    if case and (end := _end(day, level, case)):
        yield end
        return
    if case and level.course.value[-1] > level.clean - (1 - limit.REPAIRED) * size:
        return  # It may have been washed, which the next bright day will confirm.
    floor = min(level.slow_floor, _due_by_baselines(day, level))
    if np.isnan(size) or (not case and not _is_news(day, memory, level, size, floor)):
        return
    course = course.where(
        course.day > course.day[course.value > level.clean - size / 5].max(initial=0) - 12
    )
    since = case.since if case else ramp_start(course)
    if not case and not is_gradual(course) and (day.date - since).days < _STEP_WAIT_DAYS:
        return  # It may yet prove to be a sudden loss.
    moved = {}
    if level.rests_on_sensor and not np.isnan(
        sky := sensors.sky_change(day, memory, level.device, since)
    ):
        if not case and sky > 0.6 * size:
            return
        moved["clear_sky_index"] = sky
    share, peak = float(-np.expm1(-size)), case.kept.get("peak", 0) if case else 0
    earlier_kwh, earlier_days = level.earlier(since, level.clean - level.course.value)
    gradual = bool(case.kept.get("gradual", 1)) if case else False
    gradual = gradual or is_gradual(course) or not (course.value[:3] > level.clean - size / 2).any()
    yield Evidence(
        level.device,
        Symptom.DECLINE,
        case=case,
        summary=f"{max(share, 0):.0%} below the clean level",
        facts=(
            f"Production has slid to {max(share, 0):.0%} below its clean level since "
            f"{wording.day(since, beside=day.date)}.",
            *level.comparison(),
            *_cleaning_advice(day, level),
        ),
        severity=severity_of(share),
        share=share,
        lost=level.lost_today(day, size, below),
        since=since,
        earlier_kwh=earlier_kwh,
        earlier_days=earlier_days,
        sharing=int(level.members.sum()),
        inverters=int(day.in_service.sum()),
        shape=Shape(fades=gradual),
        moved=moved,
        weather=weather,
        kept={
            "size": size,
            "clean level": level.clean,
            "gradual": gradual,
            "floor": case.kept.get("floor", floor) if case else floor,
        }
        | ({"peak": size, "peak_day": day.date.toordinal()} if size > peak + 0.005 else {}),
    )


def _due_by_baselines(day: Day, level: Level) -> float:
    """The lower floor that holds once the dual baseline finds the plant due for cleaning."""
    whole = level.device == PLANT or len(day.ids) == 1
    if not whole or level.reference != Reference.OWN_SENSOR:
        return np.inf
    ratio, due, rate, error = (
        median(day.score("dual_baseline", name)[level.members])
        for name in ("soiling_ratio", "due_ratio", "soiling_rate", "soiling_rate_error")
    )
    certain = ratio < due and rate > limit.SOILING_RATE_ERRORS * error
    return 0.6 * (1 - due) * day.scale if certain else np.inf


def _cleaning_advice(day: Day, level: Level) -> Iterator[str]:
    def baseline(name: str) -> np.ndarray:
        return day.score("dual_baseline", name)[level.members]

    recoverable, stage = np.nansum(baseline("recoverable_kwh")), median(baseline("stage"))
    if recoverable > 0:
        text = f"Cleaning would recover about {wording.energy(recoverable)} a day"
        if (pays := median(baseline("days_to_pay"))) > 0:
            text += f", and pay for itself after {wording.count(max(round(float(pays)), 1), 'day')}"
        yield f"{text}."
    rate, error = median(baseline("soiling_rate")), median(baseline("soiling_rate_error"))
    if rate > 2 * error:
        yield f"The soiling rate is {rate:.2%} a day, give or take {2 * error:.2%}."
    if stage > 0:
        name, advice = STAGES[round(float(stage))]
        yield f'The dual baseline puts it in the stage "{name}". {advice}'


def _is_news(day: Day, memory: Memory, level: Level, size: float, floor: float) -> bool:
    recent = level.course.where(level.course.error < level.slow_floor * 0.6).last(_LEAST_DAYS)
    if size < floor or len(recent.day) < _LEAST_DAYS or not recent.has(day.date):
        return False
    # The plant's soiling never lies evenly, and a weak inverter has an incident already.
    if memory.open(PLANT, Symptom.DECLINE) or memory.open(level.device, Symptom.WEAKNESS):
        return False
    unlearned_shade = day.first_winter[level.members].any() and level.peers < 2
    if unlearned_shade and not _is_even(day, level, size):
        return False
    lasting = (level.clean - recent.value > size / 2).all()
    return bool(
        lasting
        and level.reference != Reference.CLEAR_SKY
        and not day.behind_battery[level.members].any()
    )


def _is_even(day: Day, level: Level, size: float) -> bool:
    """In a first autumn, a slide may be shade that will return every year. Soiling spares no hour.

    It must also exceed what a model can err by in a season that it has not seen.
    """
    uneven = level.past["uneven"][~np.isnan(level.past["uneven"])][-_LEAST_DAYS:]
    certain = level.reference == Reference.OWN_SENSOR and size >= level.slow_floor
    return bool(certain and day.elevation.max() > limit.OPEN_NOON and median(uneven) < 0.6 * size)


def _end(day: Day, level: Level, case: Case) -> Evidence | None:
    """It ends when most of it has come back, or when it has long stopped growing."""
    peak = case.kept.get("peak", case.kept["size"])
    course = level.course.where(level.course.error < max(peak, level.slow_floor) / 2).last(2)
    left = level.clean - course.value
    recovered = len(left) == 2 and left.max() < max(
        (1 - limit.REPAIRED) * peak, 0.45 * min(limit.DECLINE_FLOOR, case.kept.get("floor", 1))
    )
    settled = day.date.toordinal() - case.kept.get("peak_day", np.inf) > limit.SETTLED_DAYS
    if not recovered and not settled:
        return None
    until = to_date(course.day[0]) - timedelta(days=1) if recovered else None
    clean = course.mean() if recovered else level.present()
    return Evidence(
        level.device,
        case.symptom,
        Seen.GONE,
        case,
        until=until,
        kept={"clean": min(clean, level.highest)},
    )
