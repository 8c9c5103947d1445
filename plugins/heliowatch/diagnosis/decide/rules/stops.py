"""No production while the sun shines or the peers produce."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide import sentences
from heliowatch.diagnosis.decide.evidence import THIS_WEEK, TODAY, VISIT, Evidence, gone, hidden
from heliowatch.diagnosis.decide.rules import dispatch, gaps
from heliowatch.diagnosis.decide.situation import Situation
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import duration, span, with_edges
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.features.within_day.short_stops import ShortStops
from heliowatch.diagnosis.incidents.state import Case, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.domain.readings import INTERVAL_HOURS
from heliowatch.util import wording
from heliowatch.util.robust import median

_LEAST_INTERVALS, _UNREFERENCED_INTERVALS = 2, 6
"""Half an hour; or three times that where only the sun or a distant reference shows irradiance."""
_LATE_START_HOURS = 0.8
"""Many inverters start late on a damp morning, until their insulation test has passed."""
_SHORT_STOPS, _PAUSE_DAYS = 3, 5
_RAN, _FADED, _LOADED = 0.02, 0.03, 0.1
"""Shares of the rating."""


def find(now: Situation, brief: ShortStops, reshaped: np.ndarray) -> Iterator[Evidence]:
    """`reshaped` marks the inverters whose rows may face away from the sun, and leave a trickle."""
    day, memory = now.day, now.memory
    if ordered := dispatch.find(now):
        yield ordered
    stopped = day.stopped & ~(dispatch.held(day) if ordered else np.False_)
    stopped &= ~(reshaped & (day.power > 0))
    already = memory.any_open(day.ids, Symptom.STOP) & np.isin(day.ids, list(memory.down()))
    together = _together(day, stopped, ~already & day.in_service)
    members, case = ~already & stopped[together].any(axis=0), memory.first_open(PLANT, Symptom.STOP)
    if _matters(day, together, members, known=False):
        yield _stop(now, PLANT, case, together, members)
    elif case:
        yield from _follow(now, case, ~already & day.in_service, bool(ordered))
    for column, device in enumerate(day.ids):
        own, case = day.alone(column), memory.first_open(device, Symptom.STOP)
        during = stopped[:, column] & (already[column] | ~with_edges(together))
        habit = _late_mornings(now, device) > limit.WEEK / 2
        if _matters(day, during, own, known=bool(case) or habit):
            yield _stop(now, device, case, during, own)
        elif not (ordered or reshaped[column]) and (
            repeated := _short_stops(now, brief, column, case)
        ):
            yield repeated
        elif case:
            yield from _follow(now, case, own, bool(ordered))


def figures(day: Day) -> dict[str, dict[str, float]]:
    """By device, what tells later days that a stop recurs."""
    rows = {PLANT: {"dispatched": float(dispatch.is_switched(day))}}
    for column in np.flatnonzero(day.stopped.sum(axis=0) >= _LEAST_INTERVALS).tolist():
        late = _is_late_start(day, day.stopped[:, column], day.alone(column))
        rows[day.ids[column]] = {"late_start": float(late)}
    return rows


def _late_mornings(now: Situation, device: str) -> int:
    return int((now.memory.of(device).past["late_start"][-limit.WEEK :] == 1).sum())


def _together(day: Day, stopped: np.ndarray, inverters: np.ndarray) -> np.ndarray:
    """The intervals in which most of those inverters had stopped."""
    count, bright = stopped[:, inverters].sum(axis=1), day.bright[:, inverters].sum(axis=1)
    return (count > 1) & (count >= limit.MOST * bright) & (count >= inverters.sum() / 2)


def _matters(day: Day, stopped: np.ndarray, members: np.ndarray, known: bool) -> bool:
    if not stopped.any() or not members.any():
        return False
    blind = (day.unreferenced | day.distant)[stopped][:, members].all(axis=1)
    if blind.sum() / _UNREFERENCED_INTERVALS + (~blind).sum() / _LEAST_INTERVALS < day.scale:
        return False
    hours = day.shortfall(stopped[:, None])[members].sum() / day.ratings[members].sum()
    least = limit.LEAST_HOURS
    if _is_late_start(day, stopped, members):
        produced = day.energy[members].sum() / day.ratings[members].sum()
        least = np.clip(produced / 2, least, _LATE_START_HOURS)
    return known or hours >= least * day.scale or not day.producing[:, members].any()


def _load(day: Day, members: np.ndarray) -> np.ndarray:
    return median((day.power / day.ratings)[:, members], axis=1)


def _is_late_start(day: Day, stopped: np.ndarray, members: np.ndarray) -> bool:
    ran = np.flatnonzero(_load(day, members) > _RAN)
    return len(ran) > 0 and not stopped[ran[0] :].any()


def _follow(now: Situation, case: Case, members: np.ndarray, ordered: bool) -> Iterator[Evidence]:
    """A dark day or a gap belongs to a stop only if the device had not come back before it."""
    day = now.day
    if day.running[members].any() or ordered:
        counted = case.down and gaps.counted(now, case)
        yield counted if counted and counted.moved["energy_counter"] else gone(case)
    elif case.down:
        idle = day.shortfall((day.off | np.isnan(day.power)) & ~day.planned)
        yield hidden(case, day.by_inverter(idle, members))


def _stop(
    now: Situation, device: str, case: Case | None, stopped: np.ndarray, members: np.ndarray
) -> Evidence:
    day, (first, last) = now.day, np.flatnonzero(stopped)[[0, -1]]
    load, during = _load(day, members), span(stopped)
    ran = load > _RAN
    lasting, down = not ran[last:].any(), during & ~ran
    missed = (day.off | with_edges(stopped)[:, None]) & ~np.isnan(day.power)
    # Many loggers send nothing from a stopped inverter.
    missed[last + 1 :] |= lasting & ~day.planned[last + 1 :]
    cells = stopped[:, None] & members
    what = "No production" if down.sum() == during.sum() else "Production stopped repeatedly"
    if device == PLANT:
        what += f" at {members.sum()} of {day.in_service.sum()} inverters"
    found = Evidence(
        device,
        Symptom.STOP,
        case=case,
        summary="no production" if lasting else f"no production for {duration(down.sum())}",
        facts=(
            f"{what} {sentences.clock(day, during, lasting)}, {_proof(day, stopped, members)}.",
            *sentences.status_quoted(day, cells),
            *sentences.estimate_explained(day, cells),
        ),
        severity=TODAY if lasting else VISIT,
        share=float(not day.running[members].any()),
        lost=day.by_inverter(day.shortfall(missed), members),
        down=lasting,
        sharing=int(members.sum()),
        inverters=int(day.in_service.sum()),
        rated_kw=float(day.ratings[members].sum()),
        has_reference=not day.unreferenced[cells].all(),
        regional=day.is_regional("stopped", cells),
        shape=Shape(
            hours=stopped.sum() * INTERVAL_HOURS,
            shoulders=bool(ran[:first].any()) and not lasting,
            from_dawn=_is_late_start(day, stopped, members),
            around_noon=bool(during[day.elevation.argmax()]),
            on_the_hour=not day.times(down | stopped).minute.any() and ndimage.label(down)[1] == 1,
            fades=bool(ran[:first].any())
            and 0 < np.nansum(load[[first - 1, (last + 1) % len(load)]]) < _FADED,
        ),
        moved=_voltage(day, cells, members),
        status=day.status_in(cells),
        weather=now.weather,
    )
    if found.shape.from_dawn and _late_mornings(now, device) >= limit.FEW:
        summary = f"starts {duration(down.sum())} late on most mornings"
        found = replace(found, summary=summary, severity=THIS_WEEK)
        return replace(found, shape=replace(found.shape, recurs=True))
    return found


def _short_stops(now: Situation, brief: ShortStops, at: int, case: Case | None) -> Evidence | None:
    day, starts = now.day, brief.starts[:, at]
    if starts.sum() < _SHORT_STOPS - 1:
        return None
    past = now.memory.of(day.ids[at]).past
    age, often = day.date.toordinal() - past["day"], past["short_stops"] >= _SHORT_STOPS
    earlier = often & (age <= 2)
    # They come at random, so one quiet day does not show that they have ended.
    known = case or (often & (age <= _PAUSE_DAYS)).sum() >= 2
    if not known and not (starts.sum() >= _SHORT_STOPS and earlier.any()):
        return None
    when = sentences.clock(day, starts)
    return Evidence(
        day.ids[at],
        Symptom.STOP,
        case=case,
        summary="repeated short stops",
        facts=(
            f"Production dropped out {starts.sum()} times {when}, for minutes each.",
            *sentences.status_quoted(day, starts[:, None] & day.alone(at)),
        ),
        severity=THIS_WEEK,
        lost={day.ids[at]: float(brief.lost_kwh[at])},
        since=to_date(past["day"][earlier][0]) if earlier.any() else None,
        earlier_kwh=float(past["short_stop_kwh"][earlier].sum()),
        earlier_days=int(earlier.sum()),
        inverters=int(day.in_service.sum()),
        shape=Shape(recurs=True),
    )


def _proof(day: Day, stopped: np.ndarray, members: np.ndarray) -> str:
    if running := int(day.producing[stopped][:, ~members].any(axis=0).sum()):
        return f"while {wording.count(running, 'other inverter')} produced"
    irradiance = day.irradiance[stopped][:, members]
    if np.isnan(irradiance).all():
        return "while the sun was high"
    return f"with irradiance of up to {np.nanmax(irradiance):,.0f} W/m²"


def _voltage(day: Day, cells: np.ndarray, members: np.ndarray) -> dict[str, float]:
    """DC voltage in the stop against that in operation. A column that is always 0 says nothing."""
    voltage = day.readings.values("voltage_dc")
    usual = median(voltage[day.producing & members & (day.power > _LOADED * day.ratings)])
    if np.isnan(usual):
        usual = median(day.readings.values("model_voltage")[cells])
    change = median(voltage[cells]) / usual - 1 if usual > 1 else np.nan
    return {} if np.isnan(change) else {"voltage_dc": float(change)}
