"""Production under what the irradiance allows for part of a day: who shares it, and the status."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import sentences
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, Seen, gone, hidden, severity_of
from heliowatch.diagnosis.decide.rules import dispatch
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features import strings
from heliowatch.diagnosis.features.candidate import Candidate
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import duration, kwh, only, or_zero, span
from heliowatch.diagnosis.features.within_day import dips
from heliowatch.diagnosis.features.within_day.dips import Dip, Shape
from heliowatch.diagnosis.features.within_day.levels import first_winter
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.domain.readings import INTERVAL_HOURS
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_HOLDING = ("curtailment", "derating", "limited")
_STATUS_INTERVALS = 6
"""An inverter's own word counts from an hour and a half in a day."""
_NEAR, _AT, _BEST = 0.8, 0.04, 0.9
"""Of a limit: production that may be bound by it, and that is at it."""
_UNMEASURED_DEPTH, _SMOOTH = 0.07, 0.12
_HABIT = 0.08
"""The share of earlier days with such a dip, from which the plant is often limited."""


def find(
    now: Situation, own: Sequence[Dip | None], others: Sequence[Evidence]
) -> Iterator[Evidence]:
    """`own` has each inverter's dip, and `others` is the evidence of the day so far."""
    day, memory = now.day, now.memory
    if ordered := [one.device for one in others if one.shape.dispatched]:
        cases = memory.all_open(Symptom.LIMIT)
        yield from (hidden(one) for one in cases if one.incident.device not in ordered)
        return
    if any(one.symptom == Symptom.SWAP and one.seen != Seen.GONE for one in others):
        return
    own = [_by_status(day, column, dip) or dip for column, dip in enumerate(own)]
    members, shared = _shared(now, own)
    case = memory.first_open(PLANT, Symptom.LIMIT)
    found = shared and _weighed(now, PLANT, case, shared, members)
    if found:
        yield found
    if not found or found.seen != Seen.PRESENT:
        members = members & bool(shared and shared.shape.on_the_sum)
        yield from [gone(case)] if case else ()
    yield from _of_inverters(now, own, members)


def _of_inverters(
    now: Situation, own: Sequence[Dip | None], members: np.ndarray
) -> Iterator[Evidence]:
    """`members` share the plant's limit."""
    day, memory = now.day, now.memory
    for column, (device, dip) in enumerate(zip(day.ids, own, strict=True)):
        case, found = memory.first_open(device, Symptom.LIMIT), None
        accepted = memory.of(device).accepted_limit
        if dip and accepted and dip.kw > (1 - _AT) * accepted:
            continue
        if dip and not members[column] and not _is_explained(now, column, dip):
            found = _weighed(now, device, case, dip, day.alone(column))
        if found := found or _throttled(day, column, case):
            yield found
        elif case:
            yield _follow(day, column, case, curtailed=bool(members[column]))


def held_intervals(now: Situation, own: Sequence[Dip | None]) -> np.ndarray:
    """Intervals by inverters under any limit, which say nothing of the array."""
    day = now.day
    held = day.readings.values("clipped") | (sum(day.status[name] for name in _HOLDING) > 0)
    held |= dispatch.held(day)
    for column, (device, dip) in enumerate(zip(day.ids, own, strict=True)):
        if dip and dip.is_a_limit:
            held[:, column] |= span(dip.intervals)
        for case in now.memory.open(device, Symptom.LIMIT):
            limit_kw = case.signature.limit_kw or np.inf
            held[:, column] |= day.model_power[:, column] > _NEAR * limit_kw
    return held | dips.unlearned_clipping(day)


def _is_explained(now: Situation, column: int, dip: Dip) -> bool:
    """Repeated stops, known shade, a wrong meter and the day of a repair all look like a dip."""
    day = now.day
    if day.status_in(dip.intervals[:, None] & day.alone(column)):
        return False
    if now.memory.open(day.ids[column], Symptom.CONVERSION):
        return True
    known = [Symptom.STOP, Symptom.SHADE, *[Symptom.STEP] * (not dip.shape.held)]
    stops = (day.readings.values("stopped_share")[dip.intervals, column] > 0).any()
    return not dip.shape.flat and bool(stops or now.memory.open(day.ids[column], *known))


def _by_status(day: Day, column: int, dip: Dip | None) -> Dip | None:
    """The intervals in which the inverter or the logbook says that it was limited."""
    stated = np.sum([day.status[name][:, column] for name in _HOLDING], axis=0)
    share = stated.clip(max=1) * day.producing[:, column]
    during, power = share > 0, day.power[:, column]
    if share.sum() < _STATUS_INTERVALS * day.scale or (dip and dip.intervals[during].any()):
        return None
    missing = ~day.unreferenced[:, column] * (day.model_power[:, column] - power)
    lost = max(float(kwh(during * missing)), 0)
    part, kw = lost / (lost + day.energy[column]), float(median(power[during]))
    return Dip(during, kw, 0, part, lost, part, Shape(share.sum() * INTERVAL_HOURS))


def _shared(now: Situation, own: Sequence[Dip | None]) -> tuple[np.ndarray, Dip | None]:
    """The inverters that were limited together, and their common dip."""
    day = now.day
    nobody, has_dip = np.zeros(len(day.ids), bool), np.array([bool(dip) for dip in own])
    if day.in_service.sum() < 2 or not has_dip.any():
        return nobody, None
    # A limit well under the others' is the inverter's own, even while the plant is curtailed.
    # It may be a share of the rating, or of what the array could give.
    tops = np.array([dip.kw if dip and dip.shape.flat else np.nan for dip in own])
    shares = np.array([tops / day.ratings, divide(tops, or_zero(day.potential).max(axis=0))])
    lower = (shares < _NEAR * median(shares, axis=1)[:, None]).all(axis=0)
    says = {n: day.status[n].sum(axis=0) >= _STATUS_INTERVALS * day.scale for n in _HOLDING}
    hours = day.producing.sum(axis=0)
    able = day.reporting & ~lower & ~says["derating"]
    whole = able & (hours >= _BEST * quantile(1.0 * hours, limit.MOST))
    held = np.array([bool(dip and dip.shape.held and dip.is_a_limit) for dip in own])
    held &= whole & ~now.memory.any_open(day.ids, Symptom.LIMIT)
    best = quantile(only(day.judged, day.residual), _BEST)
    for group in (whole, held, says["curtailment"]):
        if group.sum() > 1 and (dip := dips.of_group(day, group)):
            short = median(day.residual[dip.intervals]) < best - dip.depth / limit.FEW
            if (short & group).sum() >= max(2, limit.MOST * group.sum()):
                return able & (short | (group is whole)), dip
    if on_the_sum := dips.on_the_sum(day, [one for one in own if one]):
        return day.reporting & has_dip, on_the_sum
    ordered = _joined(
        [dip for dip, hit in zip(own, says["curtailment"], strict=True) if dip and hit]
    )
    return says["curtailment"] & bool(ordered), ordered


def _joined(own: Sequence[Dip]) -> Dip | None:
    if not own:
        return None
    during = np.any([dip.intervals for dip in own], axis=0)
    kw, lost = sum(dip.kw for dip in own), sum(dip.lost_kwh for dip in own)
    return replace(own[0], intervals=during, kw=kw, lost_kwh=lost)


def _weighed(
    now: Situation, device: str, case: Case | None, dip: Dip, members: np.ndarray
) -> Evidence | None:
    day = now.day
    if day.status_in(dip.intervals[:, None] & members) & set(_HOLDING):
        return _limit(now, device, case, dip, members)
    limited = day.reporting if dip.shape.on_the_sum else members
    small = dip.lost_kwh < limit.LEAST_HOURS * day.scale * day.ratings[limited].sum()
    if not dip.features or (small and not (case and dip.shape.flat)):
        return None
    if dip.shape.on_the_sum or (case and dip.shape.flat):
        return _limit(now, device, case, dip, members)
    # Only a plateau tells a limit from cloud that missed the reference.
    reference, failed = dip.features["reference"], now.memory.all_open(Symptom.SENSOR_FAILURE)
    if not dip.shape.flat and (
        reference > Reference.PEERS or (failed and reference < Reference.PEERS)
    ):
        return None
    # Under a winter sun that the model has not seen, row shade flattens the curve as a limit does.
    if first_winter(day)[members].any() and not (dip.shape.flat or dip.shape.shoulders):
        return None
    earlier = dips.recurrence(dip, day, now.memory.of(day.ids[members.argmax()]).past)
    features = dip.features | earlier | {"inverters": float(members.sum())}
    candidate = Candidate("dip", device, day.date, day.date, dip.day_share, features)
    if not (probability := now.weigh(candidate, _is_unmistakable(dip))):
        return None
    recurs = earlier["at_this_time"] >= limit.FEW or earlier["on_this_weekday"] >= 2
    habit = earlier["dips_before"] > _HABIT
    dip = replace(dip, shape=replace(dip.shape, recurs=recurs, common=habit))
    return now.at(probability, _limit(now, device, case, dip, members))


def _is_unmistakable(dip: Dip) -> bool:
    """No cloud takes half of the production for hours, and misses a reference on the same site."""
    sunny = dip.features["clearness"] > _NEAR and dip.features["sky_roughness"] < _SMOOTH
    return sunny and dip.depth > 1 / 2 and dip.shape.hours >= 2


def _limit(
    now: Situation, device: str, case: Case | None, dip: Dip, members: np.ndarray
) -> Evidence:
    day, values = now.day, now.day.readings.values
    cells, healthy = dip.intervals[:, None] & members, day.potential * np.exp(dip.level)
    missing = kwh((cells & ~np.isnan(day.power)) * (healthy - day.power)).clip(0)
    parts = np.nan_to_num(divide(missing, missing.sum()), nan=1 / members.sum())
    status, when = day.status_in(cells), sentences.clock(day, dip.intervals)
    summary = f"{dip.depth:.0%} below expected for {duration(dip.intervals.sum())}"
    fact = f"Production was {dip.depth:.0%} below expected {when}"
    if dip.shape.flat:
        summary = f"limited to {wording.power(dip.kw)}"
        fact = f"Production stayed at {wording.power(dip.kw)} {when}"
    possible = healthy[dip.intervals][:, members | dip.shape.on_the_sum].sum(axis=1).max()
    fact += f", when the irradiance allowed up to {wording.power(possible)}."
    if status and dip.depth < _UNMEASURED_DEPTH:
        summary = f"power reduced for {duration(dip.shape.hours / INTERVAL_HOURS)}"
        fact = f"Power was reduced {when}. There is no unaffected reference to show the full loss."
    facts = [fact, *sentences.status_quoted(day, cells), *sentences.estimate_explained(day, cells)]
    if device == PLANT:
        facts.append(f"It affected {members.sum()} of {day.in_service.sum()} inverters at once.")
    moved = {
        "voltage_dc": median(values("voltage_dc")[cells] / values("model_voltage")[cells]) - 1,
        "temp_inverter": median(values("temp_excess")[cells]),
    }
    fixed = dip.shape.flat and not dip.shape.windowed
    return Evidence(
        device,
        Symptom.LIMIT,
        case=case,
        summary=summary,
        facts=tuple(facts),
        severity=max(VISIT, severity_of(dip.day_share)),
        share=dip.day_share,
        lost=day.by_inverter(dip.lost_kwh * parts, members),
        sharing=int(members.sum()),
        inverters=int(day.in_service.sum()),
        rated_kw=float(day.ratings[members].sum()),
        regional=day.is_regional("limited", cells),
        shape=dip.shape,
        moved={name: float(value) for name, value in moved.items() if not np.isnan(value)},
        status=status,
        weather=now.weather,
        signature=Signature(limit_kw=dip.kw if fixed else None, confirmed_on=day.date),
    )


def _throttled(day: Day, column: int, case: Case | None) -> Evidence | None:
    found = strings.throttled(day, column)
    if not found or found.lost_kwh < limit.LEAST_HOURS * day.scale * day.ratings[column]:
        return None
    share = found.lost_kwh / (found.lost_kwh + day.energy[column])
    when = sentences.clock(day, found.intervals)
    return Evidence(
        day.ids[column],
        Symptom.LIMIT,
        case=case,
        summary=f"inputs throttled for {duration(found.intervals.sum())}",
        facts=(f"Current was low and voltage high {when} on input {', '.join(found.names)}.",),
        severity=max(VISIT, severity_of(share)),
        share=share,
        lost={day.ids[column]: found.lost_kwh},
        shape=Shape(held=True, shoulders=True, around_noon=True),
        strings=found.names,
    )


def _follow(day: Day, column: int, case: Case, curtailed: bool) -> Evidence:
    """A fixed cap is gone only when production passes it; a dull day shows nothing."""
    kw, power = case.signature.limit_kw, day.power[:, column]
    untested = (day.date - (case.signature.confirmed_on or case.incident.last_seen_on)).days
    if kw is None or case.incident.cause == "curtailment" or untested > limit.UNTESTED_DAYS:
        return gone(case)
    if (power > (1 + _AT) * kw).sum() >= 2:
        return gone(case)
    lost = kwh((power > _NEAR * kw) * (day.expected[:, column] - power))
    return hidden(case, {day.ids[column]: 0 if curtailed else float(lost)}, day.reporting[column])
