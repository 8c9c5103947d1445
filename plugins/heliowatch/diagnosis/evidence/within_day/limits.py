"""Production held under what the irradiance allows: who shares it, and what the status says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence import strings
from heliowatch.diagnosis.evidence.day import Day, duration, kwh, or_zero, span
from heliowatch.diagnosis.evidence.record import Evidence, Shape, Weather, gone, hidden, severity_of
from heliowatch.diagnosis.evidence.within_day import dips
from heliowatch.diagnosis.evidence.within_day.dips import Dip
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.domain.readings import SLOT_HOURS
from heliowatch.expectation.reference.series import Reference
from heliowatch.util import wording
from heliowatch.util.robust import divide, median, quantile

_HOLDING = ("curtailment", "derating", "limited")


def find(
    day: Day, memory: Memory, own: Sequence[Dip | None], weather: Weather
) -> Iterator[Evidence]:
    """`own` has each inverter's dip."""
    own = [_said(day, column, dip) or dip for column, dip in enumerate(own)]
    members, shared = _shared(day, memory, own)
    case = memory.first_open(PLANT, Symptom.LIMIT)
    if shared and _matters(day, shared, members, case):
        yield _limit(day, PLANT, case, shared, members, weather)
    else:
        members = np.zeros_like(members)
        yield from [gone(case)] if case else ()
    for column, (device, dip) in enumerate(zip(day.ids, own, strict=True)):
        one, case = np.arange(len(day.ids)) == column, memory.first_open(device, Symptom.LIMIT)
        accepted = memory.of(device).accepted_limit
        if dip and not dip.shape.flat and not day.said_in(dip.slots[:, None] & one):
            # Repeated stops, known shade and the day of a repair all look like this.
            known = [Symptom.STOP, Symptom.SHADE, *[Symptom.STEP] * (not dip.shape.held)]
            stops = (day.readings.values("stopped_share")[dip.slots, column] > 0).any()
            dip = None if stops or memory.open(device, *known) else dip
        if dip and accepted and dip.kw > 0.95 * accepted:
            continue
        if dip and not members[column] and _matters(day, dip, one, case):
            yield _limit(day, device, case, dip, one, weather)
        elif throttled := strings.throttled_inputs(day, column, case):
            yield throttled
        elif case:
            yield _follow(day, column, case, curtailed=bool(members[column]))


def held_slots(day: Day, memory: Memory, own: Sequence[Dip | None]) -> np.ndarray:
    """Slots by inverters under any limit, which say nothing of the array."""
    held = day.readings.values("clipped") | (sum(day.said[name] for name in _HOLDING) > 0)
    for column, (device, dip) in enumerate(zip(day.ids, own, strict=True)):
        if dip and not dip.is_cloud and (dip.shape.held or dip.shape.shoulders):
            held[:, column] |= span(dip.slots)
        for case in memory.open(device, Symptom.LIMIT):
            held[:, column] |= day.model_power[:, column] > 0.8 * case.kept.get("kw", np.inf)
    # Clipping at a level that nobody stated, and that is not learned yet.
    top = np.fmax.reduce(day.power)
    at_top = day.power > (1 - limit.FLAT / 2) * top
    flat_top = (at_top.sum(axis=0) >= 8) & (
        median(np.where(at_top, day.residual, np.nan)) < quantile(day.residual, 0.85) - 0.04
    )
    return held | (flat_top & (day.power > 0.9 * top))


def _said(day: Day, column: int, dip: Dip | None) -> Dip | None:
    """The intervals in which the inverter or the logbook says that it was held back."""
    share = (
        np.sum([day.said[name][:, column] for name in _HOLDING], axis=0).clip(max=1)
        * day.producing[:, column]
    )
    if share.sum() < limit.STATUS_SLOTS * day.scale:
        return None
    slots, power, possible = share > 0, day.power[:, column], day.possible[:, column]
    if dip and dip.slots[slots].any():
        return replace(dip, is_cloud=False)
    lost = max(float(kwh(np.where(slots, possible - power, 0))), 0)
    part = lost / max(lost + day.energy[column], 1e-9)
    return Dip(
        slots, float(median(power[slots])), 0, part, lost, part, Shape(share.sum() * SLOT_HOURS)
    )


def _shared(day: Day, memory: Memory, own: Sequence[Dip | None]) -> tuple[np.ndarray, Dip | None]:
    """The inverters that were held back together, and their common dip."""
    nobody = np.zeros(len(day.ids), bool)
    found = [column for column, dip in enumerate(own) if dip]
    if day.in_service.sum() < 2 or not found:
        return nobody, None
    # A limit well under the others' is the inverter's own, even while the plant is curtailed.
    # It may be a share of the rating, or of what the array could give.
    tops = np.array([dip.kw if dip and dip.shape.flat else np.nan for dip in own])
    shares = np.array([tops / day.ratings, divide(tops, or_zero(day.potential).max(axis=0))])
    lower = (shares < 0.8 * median(shares, axis=1)[:, None]).all(axis=0)
    says = {name: day.said[name].sum(axis=0) >= limit.STATUS_SLOTS * day.scale for name in _HOLDING}
    whole = day.producing.sum(axis=0) >= 0.9 * quantile(day.producing.sum(axis=0) * 1.0, 0.75)
    able = day.reporting & whole & ~lower & ~says["derating"]
    derated = memory.any_open(day.ids, Symptom.LIMIT)
    held = np.array([bool(dip and dip.shape.held and not dip.is_cloud) for dip in own])
    for group in (able, able & held & ~derated, says["curtailment"]):
        if group.sum() > 1 and (dip := dips.of_group(day, group)):
            best = quantile(np.where(day.judged, day.residual, np.nan), 0.9)
            short = median(day.residual[dip.slots]) < best - dip.depth / 3
            if (short & group).sum() >= max(2, limit.MOST * group.sum()):
                return day.reporting & ~lower & ~says["derating"] & (short | (group is able)), dip
    ordered = [
        dip for column in np.flatnonzero(says["curtailment"]).tolist() if (dip := own[column])
    ]
    if not ordered:
        return nobody, None
    slots, lost = (
        np.any([dip.slots for dip in ordered], axis=0),
        sum(dip.lost_kwh for dip in ordered),
    )
    kw = sum(dip.kw for dip in ordered)
    return says["curtailment"], replace(ordered[0], slots=slots, kw=kw, lost_kwh=lost)


def _matters(day: Day, dip: Dip, members: np.ndarray, case: Case | None) -> bool:
    if day.said_in(dip.slots[:, None] & members) & set(_HOLDING):
        return True
    hours = dip.lost_kwh / day.ratings[members].sum() / day.scale
    if dip.shape.flat:
        return hours >= limit.FLAT_DIP_HOURS or bool(case)
    costly = hours >= limit.DIP_HOURS and dip.day_share >= limit.DIP_SHARE * day.scale
    return costly and dip.depth >= limit.DIP_MEAN_DEPTH * day.scale and not dip.is_cloud


def _limit(
    day: Day, device: str, case: Case | None, dip: Dip, members: np.ndarray, weather: Weather
) -> Evidence:
    cells = dip.slots[:, None] & members
    possible = day.potential[dip.slots][:, members].sum(axis=1).max() * np.exp(dip.level)
    missing = kwh(np.where(cells & day.producing, day.potential * np.exp(dip.level) - day.power, 0))
    parts = missing.clip(1e-9) / missing.clip(1e-9)[members].sum()
    said, when = day.said_in(cells), day.clock(dip.slots)
    if dip.shape.flat:
        summary, fact = (
            f"limited to {wording.power(dip.kw)}",
            f"Production stayed at {wording.power(dip.kw)} {when}",
        )
    else:
        summary = f"{dip.depth:.0%} below expected for {duration(dip.slots.sum())}"
        fact = f"Production was {dip.depth:.0%} below expected {when}"
    fact += f", when the irradiance allowed up to {wording.power(possible)}."
    if said and dip.depth < limit.DIP_DEPTH:
        summary = f"power reduced for {duration(dip.shape.hours / SLOT_HOURS)}"
        fact = f"Power was reduced {when}. There is no unaffected reference to show the full loss."
    facts = [fact, *day.quote_status(cells), *day.how_sure(cells)]
    if device == PLANT:
        facts.append(f"It affected {members.sum()} of {day.in_service.sum()} inverters at once.")
    moved = {
        "voltage_dc": median(
            day.readings.values("voltage_dc")[cells] / day.readings.values("model_voltage")[cells]
        )
        - 1,
        "temp_inverter": median(day.readings.values("temp_excess")[cells]),
    }
    return Evidence(
        device,
        Symptom.LIMIT,
        case=case,
        summary=summary,
        facts=tuple(facts),
        severity=max(2, severity_of(dip.day_share)),
        share=dip.day_share,
        lost=day.by_inverter(dip.lost_kwh * parts, members),
        sharing=int(members.sum()),
        inverters=int(day.in_service.sum()),
        rated_kw=float(day.ratings[members].sum()),
        by_sensor=bool((day.reference[cells] <= Reference.OTHER_SENSOR).all()),
        regional=day.is_regional("limited", cells),
        shape=dip.shape,
        moved={name: float(value) for name, value in moved.items() if not np.isnan(value)},
        said=said,
        weather=weather,
        kept={
            "kw": dip.kw if dip.shape.flat and not dip.shape.windowed else np.inf,
            "day": day.date.toordinal(),
        },
    )


def _follow(day: Day, column: int, case: Case, curtailed: bool) -> Evidence:
    """A fixed cap is gone only when production passes it; a dull day shows nothing."""
    kw, power = case.kept.get("kw", np.inf), day.power[:, column]
    untested = day.date.toordinal() - case.kept.get("day", case.incident.last_seen_on.toordinal())
    fixed = np.isfinite(kw) and case.incident.cause != "curtailment"
    if not fixed or (power > 1.04 * kw).sum() >= 2 or untested > limit.LIMIT_UNTESTED_DAYS:
        return gone(case)
    lost = kwh(np.where(power > 0.8 * kw, day.potential[:, column] - power, 0))
    return hidden(case, {day.ids[column]: 0 if curtailed else float(lost)}, day.reporting[column])
