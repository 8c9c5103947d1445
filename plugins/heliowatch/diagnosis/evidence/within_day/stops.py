"""No production while the sun shines or the peers produce."""

from collections.abc import Iterator

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, duration, span, with_edges
from heliowatch.diagnosis.evidence.record import Evidence, Shape, Weather, gone, hidden
from heliowatch.diagnosis.evidence.within_day import gaps, short_stops
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.domain.readings import SLOT_HOURS
from heliowatch.util import wording
from heliowatch.util.robust import median


def find(
    day: Day, memory: Memory, weather: Weather, brief: short_stops.ShortStops
) -> Iterator[Evidence]:
    already = memory.any_open(day.ids, Symptom.STOP) & np.isin(day.ids, list(memory.down()))
    together = _together(day, ~already & day.in_service)
    members = ~already & day.stopped[together].any(axis=0)
    case = memory.first_open(PLANT, Symptom.STOP)
    if _matters(day, together, members, known=False):
        yield _stop(day, PLANT, case, together, members, weather)
    elif case:
        yield from _follow(day, memory, case, ~already & day.in_service)
    shared = with_edges(together)
    for column, device in enumerate(day.ids):
        own, case = np.arange(len(day.ids)) == column, memory.first_open(device, Symptom.STOP)
        stopped = day.stopped[:, column] & (already[column] | ~shared)
        if _matters(day, stopped, own, known=bool(case)):
            yield _stop(day, device, case, stopped, own, weather)
        elif repeated := short_stops.find(day, memory, brief, column, case):
            yield repeated
        elif case:
            yield from _follow(day, memory, case, own)


def _together(day: Day, inverters: np.ndarray) -> np.ndarray:
    """The slots in which most of those inverters had stopped."""
    stopped, bright = day.stopped[:, inverters].sum(axis=1), day.bright[:, inverters].sum(axis=1)
    return (stopped > 1) & (stopped >= limit.MOST * bright) & (stopped >= inverters.sum() / 2)


def _matters(day: Day, stopped: np.ndarray, members: np.ndarray, known: bool) -> bool:
    if not stopped.any() or not members.any():
        return False
    # Where only the sun's height or a distant reference shows irradiance, it takes thrice as long.
    sure = np.where((day.unlit | day.distant)[:, members].all(axis=1), 1 / 3, 1)[stopped].sum()
    if sure < limit.STOP_SLOTS * day.scale - 0.01:
        return False
    hours = day.shortfall(stopped[:, None])[members].sum() / day.ratings[members].sum()
    least = limit.LATE_START_HOURS if _is_late_start(day, stopped, members) else limit.STOP_HOURS
    return known or hours >= least * day.scale or not day.producing[:, members].any()


def _ran(day: Day, members: np.ndarray) -> np.ndarray:
    return median((day.power / day.ratings)[:, members], axis=1) > 0.02


def _is_late_start(day: Day, stopped: np.ndarray, members: np.ndarray) -> bool:
    ran = np.flatnonzero(_ran(day, members))
    return len(ran) > 0 and not stopped[ran[0] :].any()


def _follow(day: Day, memory: Memory, case: Case, members: np.ndarray) -> Iterator[Evidence]:
    """A dark or silent day belongs to a stop only if the device had not come back before it."""
    if day.running[members].any():
        counted = case.down and gaps.counted(day, memory, case)
        yield counted if counted and counted.moved["energy_counter"] > -0.5 else gone(case)
    elif case.down:
        idle = day.shortfall((day.off | np.isnan(day.power)) & ~day.planned)
        yield hidden(case, day.by_inverter(idle, members))


def _stop(
    day: Day,
    device: str,
    case: Case | None,
    stopped: np.ndarray,
    members: np.ndarray,
    weather: Weather,
) -> Evidence:
    first, last = np.flatnonzero(stopped)[[0, -1]]
    ran, during = _ran(day, members), span(stopped)
    lasting = not ran[last:].any()
    missed = (day.off | with_edges(stopped)[:, None]) & ~np.isnan(day.power)
    missed[last + 1 :] |= lasting & ~day.planned[last + 1 :]
    cells = stopped[:, None] & members
    # Many loggers send nothing from a stopped inverter.
    down = during & ~ran
    what = "No production" if down.sum() == during.sum() else "Production stopped repeatedly"
    if device == PLANT:
        what += f" at {members.sum()} of {day.in_service.sum()} inverters"
    load = median((day.power / day.ratings)[:, members], axis=1)
    return Evidence(
        device,
        Symptom.STOP,
        case=case,
        summary="no production" if lasting else f"no production for {duration(down.sum())}",
        facts=(
            f"{what} {day.clock(during, lasting)}, {_proof(day, stopped, members)}.",
            *day.quote_status(cells),
            *day.how_sure(cells),
        ),
        severity=4 if lasting else 2,
        share=float(not day.running[members].any()),
        lost=day.by_inverter(day.shortfall(missed), members),
        down=lasting,
        sharing=int(members.sum()),
        inverters=int(day.in_service.sum()),
        rated_kw=float(day.ratings[members].sum()),
        has_reference=not day.unlit[cells].all(),
        regional=day.is_regional("stopped", cells),
        shape=Shape(
            hours=stopped.sum() * SLOT_HOURS,
            shoulders=bool(ran[:first].any()) and not lasting,
            from_dawn=_is_late_start(day, stopped, members),
            around_noon=bool(during[day.elevation.argmax()]),
            on_the_hour=not day.times(down | stopped).minute.any(),
            fades=bool(
                ran[:first].any()
                and 0 < np.nansum(load[[first - 1, (last + 1) % len(load)]]) < 0.03
            ),
        ),
        moved=_voltage(day, cells, members),
        said=day.said_in(cells),
        weather=weather,
    )


def _proof(day: Day, stopped: np.ndarray, members: np.ndarray) -> str:
    if running := int(day.producing[stopped][:, ~members].any(axis=0).sum()):
        return f"while {wording.count(running, 'other inverter')} produced"
    light = day.light[stopped][:, members]
    if np.isnan(light).all():
        return "while the sun was high"
    return f"with irradiance of up to {np.nanmax(light):,.0f} W/m²"


def _voltage(day: Day, cells: np.ndarray, members: np.ndarray) -> dict[str, float]:
    """DC voltage in the stop against that in operation. A column that is always 0 says nothing."""
    voltage = day.readings.values("voltage_dc")
    usual = median(voltage[day.producing & members & (day.power > 0.1 * day.ratings)])
    if np.isnan(usual):
        usual = median(day.readings.values("model_voltage")[cells])
    change = median(voltage[cells]) / usual - 1 if usual > 10 else np.nan
    return {} if np.isnan(change) else {"voltage_dc": float(change)}
