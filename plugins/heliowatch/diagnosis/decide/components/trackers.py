"""Tracker rows that stand still or are off, and those that stow in high wind."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import sentences
from heliowatch.diagnosis.decide.evidence import VISIT, Evidence, Seen, gone, hidden, severity_of
from heliowatch.diagnosis.decide.rules import dispatch
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.components import trackers
from heliowatch.diagnosis.features.components.trackers import Angles, Row, Stall
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import duration, kwh
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.util.robust import divide, median

_STOW_WIND = 5
"""m/s. Trackers stow at gusts of 15 to 20, while a low mast's mean can be a third of that."""
_STORM = 12
"""m/s. In more, some rows may stand at a stow angle for the whole day."""
_LEAST_STOW_INTERVALS, _LEAST_LOSS = 4, 0.015
_FLAT_DEGREES = 3
_PLAIN_FIT, _GOOD_FIT, _SAME_DEGREES = 0.25, 0.5, 15
"""The misfit with which a stall is believed at once, and if the last days showed the same."""


def find(now: Situation, rows: dict[str, dict[str, float]]) -> Iterator[Evidence]:
    """Adds to `rows`, by inverter, the figures that later days compare their own with."""
    day, angles = now.day, trackers.by_angles(now.day)
    on_tracker = day.readings.values("on_tracker")[0] == 1
    if angles is None and not on_tracker.any():
        return
    stow = _stow(now, angles) if angles or day.has("wind_speed") else None
    yield from [stow] if stow else map(gone, now.memory.open(PLANT, Symptom.STOW))
    for column, device in enumerate(day.ids):
        cases = {one.incident.component: one for one in now.memory.open(device, Symptom.TRACKER)}
        if angles and column in angles.rows:
            stowed = bool(stow) or _was_windy(day, angles.stowed)
            yield from _by_angles(now, column, angles, cases, stowed)
            continue
        plain = on_tracker[column] and not stow and not dispatch.is_switched(day)
        stall = trackers.by_shape(day, column) if plain and set(cases) <= {""} else None
        if stall is None:
            yield from (_untested(now, case) for case in cases.values())
        elif found := _by_shape(now, column, stall, cases.get(""), rows.setdefault(device, {})):
            yield found


def _stow(now: Situation, angles: Angles | None) -> Evidence | None:
    day, gusts = now.day, trackers.gusts(now.day)
    stowed, kept = (angles.stowed, angles.stowed_kept) if angles else trackers.stowed_by_shape(day)
    # Without an anemometer, a stow is what passes: rows that stand all day have stalled.
    windy = _was_windy(day, stowed) if day.has("wind_speed") else not _all_day(now, stowed)
    # Logged angles show how long the rows stayed stowed. The shape alone needs the wind's proof.
    stowed = stowed & windy & ~((angles is None) & (gusts <= _STOW_WIND))
    lost = kwh(stowed[:, None] * _lacking(day, kept[:, None])).clip(0)
    least = max(_LEAST_STOW_INTERVALS, limit.FEW * day.step * (angles is None))
    if stowed.sum() < least or lost.sum() < _LEAST_LOSS * day.energy.sum():
        return None
    wind = np.fmax.reduce(gusts[stowed])
    seen = "The rows stood in their stow position" if angles else "The arrays produced as flat ones"
    return Evidence(
        PLANT,
        Symptom.STOW,
        case=now.memory.first_open(PLANT, Symptom.STOW),
        summary=f"trackers stowed for {duration(stowed.sum())}",
        facts=(
            f"{seen} {sentences.clock(day, stowed)}.",
            "No wind speed is logged." if np.isnan(wind) else f"The wind reached {wind:.0f} m/s.",
        ),
        lost=day.by_inverter(lost, day.in_service),
        sharing=int(day.in_service.sum()),
        reshapes=True,
    )


def _was_windy(day: Day, intervals: np.ndarray) -> bool:
    return bool((trackers.gusts(day)[intervals] > _STOW_WIND).any())


def _by_angles(
    now: Situation, column: int, angles: Angles, cases: dict[str, Case], stowed: bool
) -> Iterator[Evidence]:
    """Most rows of an inverter have one cause, such as their controller, and are one incident."""
    day, rows = now.day, angles.rows[column]
    off = [row for row in rows if row.state != "following"]
    if not stowed and _all_day(now, angles.stowed) and not off:
        place = day.components("tracker")[0][0]
        degrees = float(median(day.context.components["tracker_angle"][angles.stowed, place]))
        off = [
            row._replace(state="stalled", degrees=degrees, kept=angles.stowed_kept) for row in rows
        ]
    together = len(off) > 1 and len(off) >= limit.MOST * len(rows)
    groups = {"": off} if together else {row.component.id: [row] for row in off}
    mean = 1 + sum(row.kept - 1 for row in off) / len(rows)
    lost = max(float(kwh(_lacking(day, np.reshape(mean, (-1, 1)))[:, column])), 0)
    whole = sum(map(_lack, off)) or 1
    for name, own in groups.items():
        state, degrees = own[0].state, float(median(np.array([row.degrees for row in own])))
        who = f"{len(own)} of its {len(rows)} rows" if together else "The row"
        summary = (
            f"stalled {_facing(degrees)}" if state == "stalled" else f"{abs(degrees):.0f}° off"
        )
        fact = {
            "stalled": f"{who} stood {_facing(degrees)} instead of following the sun.",
            "offset": f"{who} followed the sun {abs(degrees):.0f}° from the right angle.",
            "late": f"{who} lagged or strayed, by about {degrees:.0f}°.",
        }[state]
        part = lost * sum(map(_lack, own)) / whole
        yield _fault(now, column, cases.get(name), name, summary, fact, part)
    reported = {"", *(row.component.id for row in rows)}
    for name, case in cases.items():
        if name not in groups:
            tested = name in reported and not together and not stowed
            yield gone(case) if tested else _untested(now, case)


def _all_day(now: Situation, intervals: np.ndarray) -> bool:
    """Both before and after noon, since a stalled row meets the sun's path at some time."""
    noon = now.day.elevation.argmax()
    return min(intervals[:noon].sum(), intervals[noon:].sum()) >= _LEAST_STOW_INTERVALS or bool(
        2 * intervals.sum() > (now.day.elevation > 0).sum()
    )


def _lacking(day: Day, kept: np.ndarray) -> np.ndarray:
    """The power that is missing where only that share of the irradiance was kept."""
    return np.minimum(divide(day.power, kept), day.readings.values("clipping_power")) - day.power


def _lack(row: Row) -> float:
    return float(np.abs(1 - row.kept).sum())


def _by_shape(
    now: Situation, column: int, stall: Stall, case: Case | None, figures: dict[str, float]
) -> Evidence | None:
    day = now.day
    share = stall.lost_kwh / (stall.lost_kwh + day.energy[column])
    likely = stall.misfit < _GOOD_FIT and share > _LEAST_LOSS * day.scale
    figures |= {"stall": float(likely), "stall_degrees": stall.degrees}
    past = now.memory.of(day.ids[column]).past
    earlier = past.columns(["stall", "stall_degrees"])[~np.isnan(past["stall"])][-2:]
    again = (earlier[:, 0] == 1) & (np.abs(earlier[:, 1] - stall.degrees) <= _SAME_DEGREES)
    if not likely:
        over = case and (share < case.signature.size / limit.FEW or not earlier[:, 0].any())
        return (
            (gone(case, case.signature.confirmed_on) if over else _untested(now, case))
            if case
            else None
        )
    # Rows that lie flat for one day may have stowed.
    at_once = stall.misfit < _PLAIN_FIT and stall.rows > limit.MOST and day.in_service.sum() > 1
    at_once &= abs(stall.degrees) > _SAME_DEGREES
    windy = (trackers.gusts(day)[day.elevation > 0] > _STORM).any()
    if not (case or (not windy and (at_once or again.any()))):
        return Evidence(day.ids[column], Symptom.TRACKER, seen=Seen.SUSPECTED, reshapes=True)
    rows = "its rows" if stall.rows > limit.MOST else f"about {stall.rows:.0%} of its rows"
    fact = f"The shape of its production fits {rows} standing {_facing(stall.degrees)} all day."
    return _fault(now, column, case, "", f"stalled {_facing(stall.degrees)}", fact, stall.lost_kwh)


def _fault(
    now: Situation,
    column: int,
    case: Case | None,
    component: str,
    summary: str,
    fact: str,
    lost: float,
) -> Evidence:
    day = now.day
    share = lost / (lost + day.energy[column] or 1)
    return Evidence(
        day.ids[column],
        Symptom.TRACKER,
        case=case,
        component=component,
        summary=summary,
        facts=(fact,),
        severity=max(VISIT, severity_of(share)),
        share=share,
        lost={day.ids[column]: lost},
        reshapes=True,
        signature=Signature(size=share, confirmed_on=day.date),
    )


def _untested(now: Situation, case: Case) -> Evidence:
    """Under cloud a stalled row costs little, and only its angle would show it."""
    day, device = now.day, case.incident.device
    if (day.date - (case.signature.confirmed_on or case.since)).days > limit.UNTESTED_DAYS:
        return gone(case)
    missing = day.shortfall(day.producing)[day.ids.index(device)]
    most = day.energy[day.ids.index(device)] * case.signature.size
    return replace(hidden(case, {device: float(min(missing, most))}), reshapes=True)


def _facing(degrees: float) -> str:
    side = "east" if degrees < 0 else "west"
    return "flat" if abs(degrees) < _FLAT_DEGREES else f"at {abs(degrees):.0f}° {side}"
