"""Losses of the whole day that last: sudden or slow, new or known, repaired or disproved."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import Evidence, Seen, about, gone, hidden, severity_of
from heliowatch.diagnosis.decide.losses import soiling
from heliowatch.diagnosis.decide.losses.level import Level
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features import strings
from heliowatch.diagnosis.features.over_days import changes
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import median

_SETTLING_DAYS = 12
"""For so long a step is measured anew each day. Later only a partial repair changes its size."""
_LEAST_HOURS = 0.4
"""What a step must have cost, since dull days prove little."""
_LEFT = 1 / 3
_SIGNALS = {"voltage": "voltage_dc", "current": "current_dc"}


def find(now: Situation, level: Level) -> Iterator[Evidence]:
    steps = now.memory.open(level.device, Symptom.STEP)
    slide = now.memory.first_open(level.device, Symptom.DECLINE)
    cases = [*([slide] if slide else []), *steps]
    if disproved := [case for case in cases if _is_disproved(now, level, case)]:
        yield from (about(case, Seen.DISPROVED) for case in disproved)
        return
    repaired = _repaired(level, steps) if level.course.has(now.day.date) else None
    for number, case in enumerate(cases):
        below = sum(later.signature.size for later in cases[number + 1 :])
        if repaired and case is repaired.case:
            yield repaired
        elif repaired or not level.course.has(now.day.date) or not level.reports:
            yield from _unmeasured(level, case, below)
        elif case is slide:
            yield from soiling.follow(now, level, case, below)
        elif not _has_risen(level, case, level.course.value[-1]):
            signature = _resized(level, case, newest=case is steps[-1], sliding=bool(slide))
            yield _step(now, level, case.since, signature, below, case)
    if not repaired and level.course.has(now.day.date) and level.reports:
        yield from _new(now, level, steps, slide)


def _new(now: Situation, level: Level, steps: list[Case], slide: Case | None) -> Iterator[Evidence]:
    day, device = now.day, level.device
    if level.rests_on_sensor and any(now.has(name, Symptom.BIAS) for name in now.memory.sensors):
        return
    if failed := _failed_strings(now, level, steps):
        yield failed
        return
    found: list[Evidence] = []
    step = changes.sudden(level.trend, limit.SMALLEST_LOSS * day.scale)
    if step and all((step.candidate.since - case.since).days > 2 for case in steps):
        since, size = step.candidate.since, step.candidate.size
        # On a slide, only the days next to a step show its size.
        just_before = level.course.where(level.course.day < since.toordinal()).last(2).mean()
        before = min(step.before, just_before) if slide else step.before
        signature = Signature(size=size - step.before + before, healthy={"power": before})
        new = _step(now, level, since, signature)
        cost = (new.earlier_kwh + sum(new.lost.values())) / day.ratings[level.members].sum()
        # It also falls against its only peer when that one catches up with it.
        alone = level.reference == Reference.PEERS and len(day.ids) == 2
        caught_up = alone and level.past["standing"][-1] > -_LEFT * size
        if (
            not caught_up
            and cost >= _LEAST_HOURS * day.scale
            and (probability := now.weigh(step.candidate, step.is_unmistakable))
        ):
            found.append(now.at(probability, new))
    # The plant's soiling never lies evenly, and one with a low yield has an incident already.
    if not (slide or now.has(PLANT, Symptom.DECLINE) or now.has(device, Symptom.LOW_YIELD)):
        found += soiling.new(now, level, sum(case.signature.size for case in steps))
    if found:
        yield max(found, key=lambda one: one.probability or 1)


def _failed_strings(now: Situation, level: Level, steps: list[Case]) -> Evidence | None:
    """One string of many is lost in the noise of the whole inverter's power."""
    known = {name for case in steps for name in case.signature.strings}
    failed = strings.newly_failed(level.past, known)
    if not failed or now.has(level.device, Symptom.LOW_YIELD, Symptom.STRING):
        return None
    course, size = level.course, float(-np.log1p(-failed.share))
    before = course.where(course.day < failed.since.toordinal()).present()
    fall = before - course.since(failed.since).mean()
    if not fall > size / 2 - 2 * course.error[-1]:
        return None
    signature = Signature(size=size, healthy={"power": before}, strings=failed.usual)
    same = next((case for case in steps if abs((failed.since - case.since).days) <= 2), None)
    if same:  # The loss of power was certain a day earlier.
        named = same.signature.model_copy(update={"strings": failed.usual})
        return _step(now, level, same.since, named, case=same)
    return _step(now, level, failed.since, signature)


def _unmeasured(level: Level, case: Case, below: float) -> Iterator[Evidence]:
    """A loss goes on through a day that cannot show it. The plant's needs a sensor for that."""
    if level.device != PLANT or (level.day.reference == Reference.OWN_SENSOR).any():
        yield hidden(case, level.lost_today(case.signature.size, below), level.reports)
    elif (level.day.date - case.incident.last_seen_on).days > limit.WEEK:
        yield gone(case)


def _is_disproved(now: Situation, level: Level, case: Case) -> bool:
    """Its sensor has proved wrong, or the days since show neither a fall nor a deficit."""
    size = case.signature.size
    for bias in (one for name in now.memory.sensors for one in now.found(name, Symptom.BIAS)):
        rise = bias.signature.moved["irradiance"] if bias.signature else 0
        recent = bias.since and (bias.since - case.since).days < limit.UNTESTED_DAYS
        if level.rests_on_sensor and not bias.case and recent and size < 2 * rise:
            return True
    past = now.memory.of(level.device).past
    before = ~past.since(case.since)
    since_opened = past.since(max(case.since, case.incident.opened_on))
    deficit = -past["absolute"][since_opened & ~np.isnan(past["absolute"])]
    if len(deficit) < limit.WEEK or case.signature.strings or case.recurring:
        return False
    fall = median(past["power"][before][-limit.WEEK :]) - median(past["power"][since_opened])
    return bool(np.maximum(median(deficit), fall) < _LEFT * size)


def _has_risen(level: Level, case: Case, value: float) -> bool:
    """Whether most of the step has come back. On a soiled array, rain alone lifts the level."""
    model_level = level.trend.model_level() - limit.SMALLEST_LOSS
    healthy = np.fmax(case.signature.healthy["power"], model_level)
    return bool(value - healthy > limit.REPAIRED * case.signature.size)


def _resized(level: Level, case: Case, newest: bool, sliding: bool) -> Signature:
    size, before = case.signature.size, case.signature.healthy["power"]
    during = level.course.since(case.since)
    if case.signature.strings:
        return case.signature
    if newest and (level.day.date - case.since).days <= _SETTLING_DAYS:
        size += before - during.where(slice(limit.FEW if sliding else None)).median()
    elif (
        excess := during.present() - np.fmax(level.trend.model_level(), before)
    ) > level.floor / 2:
        size -= excess
    return case.signature.model_copy(update={"size": size})


def _repaired(level: Level, steps: list[Case]) -> Evidence | None:
    """The step that a rise on the last two telling days has undone, if any."""
    done: list[tuple[float, Evidence]] = []
    for case in steps:
        size, course = case.signature.size, level.course.since(case.since)
        course = course.where(course.error < max(size, level.floor) / 2)
        by_string = strings.are_repaired(level.past, case.signature.strings)
        if by_string is not None or len(course.day) < 2:
            done += [(0.0, gone(case))] if by_string else []
            continue
        now, held = course.value[-2:], course.where(slice(-2)).last(limit.WEEK).median()
        rise, soiled = now.mean() - held, level.trend.model_level() - held
        # A rise from further down is a repair if it matches the step better than the soiling.
        matches = now.min() - held > limit.REPAIRED * size and soiled > limit.SMALLEST_LOSS
        matches &= abs(rise - size) < abs(rise - soiled)
        faded = size < max(_LEFT * level.floor, (1 - limit.REPAIRED) * case.signature.largest)
        week = course.last(limit.WEEK)
        faded |= len(week.day) == limit.WEEK and _has_risen(level, case, week.median())
        faded |= _is_back_at_the_model(level, case)
        if matches or faded or _has_risen(level, case, now.min()):
            until = to_date(course.day[-2]) - timedelta(days=1)
            done.append((abs(np.nan_to_num(rise) - size), gone(case, until)))
    return min(done, key=lambda one: one[0])[1] if done else None


def _is_back_at_the_model(level: Level, case: Case) -> bool:
    """Its references may have recovered with it, so that it has not risen against them."""
    absolute = level.past["absolute"][level.past.since(case.since)]
    absolute = absolute[~np.isnan(absolute)]
    if len(absolute) < 2 * _SETTLING_DAYS:
        return False
    then, lately = median(absolute[:_SETTLING_DAYS]), median(absolute[-_SETTLING_DAYS:])
    return bool(min(lately, lately - then) > limit.REPAIRED * case.signature.size)


def _step(
    now: Situation,
    level: Level,
    since: date,
    signature: Signature,
    below: float = 0.0,
    case: Case | None = None,
) -> Evidence:
    day, past, size, moved = now.day, level.past, signature.size, dict(signature.moved)
    if (day.date - since).days <= _SETTLING_DAYS and not below:
        for name, signal in _SIGNALS.items():
            before = past[name][~past.since(since) & ~np.isnan(past[name])][-limit.WEEK :]
            change = median(past[name][past.since(since)]) - median(before)
            moved |= {} if np.isnan(change) else {signal: float(np.expm1(change))}
    share = float(-np.expm1(-size))
    earlier_kwh, earlier_days = level.earlier(since, size + 0 * level.course.value)
    found = Evidence(
        level.device,
        Symptom.STEP,
        case=case,
        summary=f"{share:.0%} below expected",
        facts=(
            f"Production fell by {share:.0%} on {wording.day(since, beside=day.date)}.",
            *level.comparison(),
        ),
        severity=severity_of(share),
        share=share,
        lost=level.lost_today(size, below),
        since=since,
        earlier_kwh=earlier_kwh,
        earlier_days=earlier_days,
        sharing=int(level.members.sum()),
        inverters=int(day.in_service.sum()),
        moved=moved,
        strings=tuple(sorted(signature.strings, key=lambda name: (len(name), name))),
        weather=now.weather,
        signature=signature.model_copy(
            update={"moved": moved, "largest": max(size, signature.largest)}
        ),
    )
    first = now.memory.first_open(level.device, Symptom.STEP)
    if first and first is not case and level.device != PLANT:
        return replace(found, facts=(*found.facts, "It adds to an earlier loss."))
    return found
