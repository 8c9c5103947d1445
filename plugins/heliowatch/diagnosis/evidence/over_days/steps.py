"""Sudden losses: when one began, which signals moved with it, and whether it has been repaired."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence import sensors, strings
from heliowatch.diagnosis.evidence.day import Day, or_zero
from heliowatch.diagnosis.evidence.over_days.course import Step, find_step, to_date
from heliowatch.diagnosis.evidence.over_days.level import Level
from heliowatch.diagnosis.evidence.record import Evidence, Shape, Weather, gone, severity_of
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import median, quantile

_SETTLING_DAYS, _WAITING_DAYS = 12, 6
_SIGNALS = {"voltage": "voltage_dc", "current": "current_dc"}


def find(day: Day, memory: Memory, level: Level, weather: Weather) -> Iterator[Evidence]:
    if not level.course.has(day.date) or not level.reports:
        for number, case in enumerate(level.steps):
            below = sum(later.kept["size"] for later in level.steps[number + 1 :])
            yield from level.unmeasured(day, case, below)
        return
    repaired, until = _repaired(level)
    for number, case in enumerate(level.steps):
        if case in repaired:
            yield gone(case, until)
        elif level.course.value[-1] - _healthy(level, case) < limit.REPAIRED * case.kept["size"]:
            below = sum(later.kept["size"] for later in level.steps[number + 1 :])
            step = Step(case.since, case.kept["before"], _size(day, level, case))
            yield _evidence(day, memory, level, step, case.kept, below, weather, case)
    if not repaired and (new := _new(day, memory, level, weather)):
        yield new


def _new(day: Day, memory: Memory, level: Level, weather: Weather) -> Evidence | None:
    rough = level.reference == Reference.SATELLITE
    step = find_step(level.course, level.floor, level.highest_before, rough)
    failed = strings.newly_failed(level.past, {name for case in level.steps for name in case.kept})
    if failed and not memory.open(level.device, Symptom.WEAKNESS):
        # One string of many is lost in the noise of the whole inverter's power.
        size, during = (
            -np.log1p(-min(failed.share, 0.9)),
            level.course.day >= failed.since.toordinal(),
        )
        before = level.course.where(~during).last(8).median()
        if before - level.course.where(during).mean() > size / 2 - 2 * level.course.error[-1]:
            step = Step(failed.since, before, max(size, step.size if step else 0))
    else:
        failed = None
    if step is None or any((step.since - case.since).days < 3 for case in level.steps):
        return None
    found = _evidence(day, memory, level, step, failed.usual if failed else {}, 0, weather)
    cost = (found.earlier_kwh + sum(found.lost.values())) / day.ratings[level.members].sum()
    if not failed and (
        cost < limit.STEP_HOURS * day.scale or _is_in_doubt(day, level, found, step)
    ):
        return None
    return found


def _is_in_doubt(day: Day, level: Level, found: Evidence, step: Step) -> bool:
    """Whether haze, snow, first-winter shade or the sensor may yet explain it."""
    days, sky = found.earlier_days + 1, found.moved.get("clear_sky_index")
    distant = day.distant[:, level.members].any()
    wintry = (
        found.weather.air is None or distant
    ) and found.weather.days_since_snowfall <= days + 1
    spread = np.where(np.isnan(level.past["power"]), np.nan, level.past["spread"])
    surest = np.fmin.reduce(spread[level.past["day"] >= step.since.toordinal()])
    unsure = surest > median(spread) * (1 if days < _WAITING_DAYS else limit.CLOUDY_SPELL)
    if step.size < limit.BEYOND_CLOUD * surest and (days < 3 or unsure):
        return True
    # One day proves a loss only if it spared no hour, as cloud and a power limit do.
    if days < 2 and (distant or level.past["uneven"][-1] > step.size / 2):
        return True
    if (level.reference == Reference.CLEAR_SKY or wintry) and days < max(limit.STEP_DAYS.values()):
        return True
    if (
        level.reference == Reference.PEERS
        and level.peers < 2
        and level.past["standing"][-1] > -step.size / 3
    ):
        return True  # Its only peer has caught up with it.
    reference, known = level.past["reference"], ~np.isnan(level.past["power"])
    earlier = reference[known & (level.past["day"] < step.since.toordinal())][-3:]
    explained = 2 * level.floor if level.past["alike"][-1] > 0.5 else limit.SENSOR_MOST / 2
    if (earlier < reference[-1]).any() and step.size < explained:
        return True  # It came with a poorer reference.
    if found.shape.low_sun and level.peers < 2:
        # Shade follows the sun and spares dull weather; a fault takes its share at all times.
        during = level.past["day"] >= step.since.toordinal()
        even = median(level.past["uneven"][during]) < 0.6 * step.size
        # Row shade closes in from both ends of the day, until it is even too.
        even &= (
            not quantile(level.past["uneven"][~during][-_SETTLING_DAYS * 2 :], 0.8) > step.size / 3
        )
        if not even and not median(level.past["diffuse"][during]) < step.before - step.size / 2:
            return True
    if level.rests_on_sensor and limit.SENSOR_BIAS * 0.7 < step.size < limit.SENSOR_MOST:
        return (
            days <= limit.SENSOR_WAIT_DAYS and step.size > limit.SENSOR_BIAS
            if sky is None
            else sky > step.size / 2
        )
    return False


def _healthy(level: Level, case: Case) -> float:
    """The level without this loss. On a soiled array, rain alone can lift it above `before`."""
    return max(case.kept["before"], level.clean - limit.STEP_FLOOR)


def _size(day: Day, level: Level, case: Case) -> float:
    """At first it is measured anew each day. Later only a partial repair changes it."""
    size, before = case.kept["size"], case.kept["before"]
    during = level.course.where(level.course.day >= case.since.toordinal())
    if any(name.startswith(strings.PREFIX) for name in case.kept):
        return size
    if (day.date - case.since).days <= _SETTLING_DAYS and case is level.steps[-1]:
        return size + before - during.median()
    excess = during.last(5).median() - max(level.clean, before)
    return size - excess if excess > level.floor / 2 else size


def _repaired(level: Level) -> tuple[list[Case], date | None]:
    """The steps that a rise on the last two telling days has undone, and their last day."""
    done: list[tuple[float, Case, date | None]] = []
    for case in level.steps:
        by_string = strings.are_repaired(level.past, case.kept)
        size, course = case.kept["size"], level.course
        course = course.where(
            (course.day >= case.since.toordinal()) & (course.error < max(size, level.floor) / 2)
        )
        if by_string is not None or len(course.day) < 2:
            done += [(0.0, case, None)] if by_string else []
            continue
        now, held = course.value[-2:], course.where(slice(-9, -2)).median()
        rise, soiled = now.mean() - held, level.clean - held
        healthy = _healthy(level, case)
        back = now.min() - healthy > limit.REPAIRED * size or size < level.floor / 3
        back |= size < (1 - limit.REPAIRED) * case.kept.get("largest", 0)
        # A small loss that has faded over a week is over too.
        back |= len(course.day) >= 7 and course.last(7).median() - healthy > size / 2
        back |= _is_unsupported(level, case)
        # A rise from further down is a repair if it matches the step better than the soiling.
        matches = (
            now.min() - held > limit.REPAIRED * size
            and abs(rise - size) < abs(rise - soiled)
            and soiled > limit.STEP_FLOOR
        )
        if back or matches:
            done.append(
                (abs(or_zero(rise) - size), case, to_date(course.day[-2]) - timedelta(days=1))
            )
    done.sort(key=lambda one: one[0])
    return [case for _, case, _ in done[:1]], done[0][2] if done else None


def _is_unsupported(level: Level, case: Case) -> bool:
    """It was under the models' healthy level at first, and has long been back at it."""
    past, size = level.past, case.kept["size"]
    absolute = past["absolute"][
        (past["day"] >= case.since.toordinal()) & ~np.isnan(past["absolute"])
    ]
    if len(absolute) < _SETTLING_DAYS or "absolute" not in case.kept:
        return False
    back = median(absolute[-_SETTLING_DAYS:]) - case.kept["absolute"]
    return bool(
        back > limit.REPAIRED * size
        or (back > size / 3 and median(absolute[-_SETTLING_DAYS:]) > -size / 3)
    )


def _evidence(
    day: Day,
    memory: Memory,
    level: Level,
    step: Step,
    kept: Mapping[str, float],
    below: float,
    weather: Weather,
    case: Case | None = None,
) -> Evidence:
    past, kept = level.past, {**kept, "size": step.size, "before": step.before}
    kept["largest"] = max(step.size, kept.get("largest", 0))
    during, moved = past["day"] >= step.since.toordinal(), {}
    settling = (day.date - step.since).days <= _SETTLING_DAYS and not below
    for name, signal in _SIGNALS.items():
        if settling:
            before = past[name][~during & ~np.isnan(past[name])][-8:]
            change = median(past[name][during]) - median(before)
            kept |= {} if np.isnan(change) else {signal: float(np.expm1(change))}
        if signal in kept:
            moved[signal] = kept[signal]
    if settling and not np.isnan(absolute := median(past["absolute"][during])):
        kept["absolute"] = float(absolute)
    if level.rests_on_sensor and settling:
        sky = sensors.sky_change(day, memory, level.device, step.since)
        moved |= {} if np.isnan(sky) else {"clear_sky_index": sky}
    share = float(-np.expm1(-step.size))
    earlier_kwh, earlier_days = level.earlier(step.since, step.size)
    names = [name.removeprefix(strings.PREFIX) for name in kept if name.startswith(strings.PREFIX)]
    found = Evidence(
        level.device,
        Symptom.STEP,
        case=case,
        summary=f"{share:.0%} below expected",
        facts=(
            f"Production fell by {share:.0%} on {wording.day(step.since, beside=day.date)}.",
            *level.comparison(),
        ),
        severity=severity_of(share),
        share=share,
        lost=level.lost_today(day, step.size, below),
        since=step.since,
        earlier_kwh=earlier_kwh,
        earlier_days=earlier_days,
        sharing=int(level.members.sum()),
        inverters=int(day.in_service.sum()),
        shape=Shape(low_sun=bool(day.first_winter[level.members].any())),
        moved=moved,
        strings=tuple(sorted(names, key=lambda name: (len(name), name))),
        weather=weather,
        kept=kept,
    )
    on_top = level.steps and level.steps[0] is not case and level.device != PLANT
    return replace(found, facts=(*found.facts, "It adds to an earlier loss.")) if on_top else found
