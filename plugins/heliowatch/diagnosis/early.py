"""What is certain before a day has ended: no production in sunshine, and data that has stopped.

The readings hold one day, with nothing after the time of the watch.
"""

from collections.abc import Callable, Collection, Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.decide.evidence import TODAY, VISIT
from heliowatch.diagnosis.decide.morning import day_of
from heliowatch.diagnosis.features.day import Context, Day
from heliowatch.diagnosis.features.within_day.weather import weather_of
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.incidents import PLANT, Incident
from heliowatch.domain.readings import INTERVAL, INTERVAL_HOURS, Readings
from heliowatch.physics.power import ratings
from heliowatch.util import wording

SUN = 200
"""W/m² of the clear sky on a level plane, from which an interval counts as sun."""
_STOP_INTERVALS, _DISTANT_INTERVALS, _UNREFERENCED_INTERVALS = 2, 4, 8
"""Half an hour. It takes longer at dawn, when inverters may start late, and where irradiance is
known only from afar or not at all, since a storm may be the cause."""
_BACK_INTERVALS = 2
_RUNNING = 0.05
"""Of the rating. A stopped inverter stays below it under any sky."""
_GAP_HOURS = 2
_SNOW_DAYS = 3
_FROST, _THAW, _COLD_SEASON = 0.5, 4.0, 5.0
"""°C of the air; the last is the season's usual temperature, where none is measured."""
_BARE = 0.6
"""The share of the expected power that shows modules to be free of snow."""
_DISPATCH_DAYS = 60


class Contact(NamedTuple):
    """How a plant's data arrives during the day."""

    newest: datetime
    """The end of the latest interval that had data while its day lasted."""
    wait_hours: float
    """How old the data usually gets before more arrives."""


class Sighting(NamedTuple):
    contact: Contact | None
    """None for a plant whose data has never arrived on the same day."""
    incidents: list[Incident]
    restored: set[tuple[str, str]]
    """The devices that are in order now, each with the symptom that it does not have."""


class _DaySoFar(Day):
    def _align(self) -> None:
        """Before the afternoon is known, a stop would pass for a clock that is off."""


def so_far(readings: Readings, context: Context, memory: Memory) -> Day:
    """`readings` have been through `expectation.expect`."""
    day = day_of(readings, context, memory)
    return _DaySoFar(readings, context, day.in_service, day.outlook)


def look(
    readings: Readings,
    now: datetime,
    contact: Contact | None,
    known: Collection[str],
    context: Callable[[], tuple[Day, Memory]],
) -> Sighting:
    """`known` are the devices that are known to be down. `context` is called only on suspicion."""
    context, ids = cache(context), readings.plant.inverter_ids
    load = readings.values("power_ac") / ratings(readings.plant)
    before, contact = contact, _contact(readings, load, now, contact)
    whole = PLANT if len(ids) > 1 else ids[0]
    latest = _latest(load, _BACK_INTERVALS)
    running = (latest > _RUNNING).all(axis=0)
    restored = {(ids[column], str(Symptom.STOP)) for column in np.flatnonzero(running)}
    if running.sum() > max(len(ids) - len(set(known) - {PLANT}), 1) / 2:
        restored.add((PLANT, Symptom.STOP))
    found: list[Incident] = []
    if contact != before:
        restored.add((whole, Symptom.GAP))
    if contact and before in (None, contact) and whole not in known:
        found += _gap(readings, now, contact, whole, context)
    risen = np.where(readings.elevation[:, None] > 0, load, np.nan)
    idle = (_latest(risen, _STOP_INTERVALS) <= _RUNNING).all(axis=0) & ~np.isin(ids, [*known])
    if idle.any() and PLANT not in known:
        found += _stops(*context(), idle, np.isin(ids, [*known]))
    return Sighting(contact, found, restored)


def no_production(day: Day) -> np.ndarray:
    """Intervals by inverters that had stopped in sunshine, with no order to do so."""
    return day.stopped & (day.status["curtailment"] + day.status["limited"] == 0)


def _latest(values: np.ndarray, count: int) -> np.ndarray:
    """Each column's last known values, with NaN where it has too few."""
    order = np.argsort(~np.isnan(values), axis=0, kind="stable")
    return np.take_along_axis(values, order[-count:], axis=0)


def _sun_hours(readings: Readings, start: datetime, end: datetime) -> float:
    seconds = readings.seconds
    within = (seconds >= start.timestamp()) & (
        seconds + INTERVAL.total_seconds() <= end.timestamp()
    )
    return float((within & (readings.sun["clear_ghi"].to_numpy() > SUN)).sum() * INTERVAL_HOURS)


def _contact(
    readings: Readings, load: np.ndarray, now: datetime, before: Contact | None
) -> Contact | None:
    """A daily export may reach into the small hours, so only daylight counts."""
    heard = np.flatnonzero(~np.isnan(load).all(axis=1) & (readings.elevation > 0))
    if not len(heard):
        return before
    newest = (readings.sun.index[heard[-1]] + INTERVAL).to_pydatetime()
    if before is None:
        return Contact(newest, min(_sun_hours(readings, newest, now), _GAP_HOURS))
    if newest <= before.newest:
        return before
    if before.newest > readings.sun.index[0]:
        return Contact(newest, (now - before.newest) / timedelta(hours=1))
    return Contact(newest, max(before.wait_hours, _sun_hours(readings, before.newest, now)))


def _gap(
    readings: Readings,
    now: datetime,
    contact: Contact,
    device: str,
    context: Callable[[], tuple[Day, Memory]],
) -> Iterator[Incident]:
    is_today = contact.newest > readings.sun.index[0]
    is_recent = contact.newest > readings.sun.index[0] - timedelta(days=1)
    hours = _sun_hours(readings, contact.newest, now)
    if not is_recent or hours < max(_GAP_HOURS, contact.wait_hours + 1):
        return
    day, memory = context()
    expected = day.in_service & ~day.planned[day.readings.seconds < now.timestamp()][-1]
    # Inverters sleep under snow, and many then send nothing.
    asleep = not is_today and _may_have_snow(day, memory)
    if expected.any() and not asleep:
        local = contact.newest.astimezone(ZoneInfo(day.plant.timezone))
        when = f"{local:%H:%M}" + f" on {wording.day(local.date(), day.date)}" * (not is_today)
        fact = f"No data has arrived since {when}, so its production is unknown."
        yield _incident(day, device, Symptom.GAP, "data_gap", VISIT, "missing data", fact)


def _stops(day: Day, memory: Memory, idle: np.ndarray, known: np.ndarray) -> Iterator[Incident]:
    since_running = np.cumsum(day.producing[::-1], axis=0)[::-1] == 0
    spell = no_production(day) & since_running
    needed = np.where(day.distant | ~day.producing.any(axis=0), _DISTANT_INTERVALS, _STOP_INTERVALS)
    needed = np.where(day.unreferenced, _UNREFERENCED_INTERVALS, needed)
    down = idle & ((spell / needed).sum(axis=0) >= 1)
    down &= day.shortfall(spell) >= limit.LEAST_HOURS * day.scale * day.ratings
    if _may_have_snow(day, memory):
        # Snow does not come within minutes from a sunny sky, or spare all but one array.
        bare = day.bright & (day.power > _BARE * day.expected)
        abrupt = (bare & (np.roll(spell, -1, axis=0) | np.roll(spell, -2, axis=0))).any(axis=0)
        stated = (spell & (day.status["stop"] > 0)).any(axis=0)
        down &= abrupt | (bare & spell[:, down].any(axis=1, keepdims=True)).any() | stated
    serving = day.in_service & ~known
    if not down.any() or (_is_dispatched(day, memory) and idle.sum() >= serving.sum() / 2):
        return
    shared = down.sum() > 1 and down.sum() >= limit.MOST * serving.sum()
    own = {day.ids[column]: day.alone(column) for column in np.flatnonzero(down).tolist()}
    for device, members in ({PLANT: down} if shared else own).items():
        cells = spell & members
        start, end = day.times(cells.any(axis=1))
        others = int(day.producing[cells.any(axis=1)][:, ~members].any(axis=0).sum())
        proof = (
            f"{wording.count(others, 'other inverter')} produced" if others else "the sun was up"
        )
        where = f" at {down.sum()} of {day.in_service.sum()} inverters" * bool(shared)
        fact = f"No production{where} from {start:%H:%M} to at least {end:%H:%M}, while {proof}."
        by_grid = "grid_outage" in day.status_in(cells)
        cause, severity = ("grid_outage", VISIT) if by_grid else ("outage", TODAY)
        found = _incident(day, device, Symptom.STOP, cause, severity, "no production", fact)
        found.lost_kwh = float(day.shortfall(cells).sum())
        yield found


def _may_have_snow(day: Day, memory: Memory) -> bool:
    weather = weather_of(day, memory.of(PLANT).past)
    # Above freezing, snow that fell in the night is thin enough to let some irradiance through.
    melts_above = _THAW if (day.stopped & (day.power > 0)).any() else _FROST
    cold = weather.usual_air < _COLD_SEASON if weather.air is None else weather.air < melts_above
    lies = bool(memory.first_open(PLANT, Symptom.COVER))
    return cold or lies or weather.days_since_snowfall <= _SNOW_DAYS


def _is_dispatched(day: Day, memory: Memory) -> bool:
    """Whether a stop of the whole plant is more likely an order than a fault."""
    if day.dispatch is None or day.status_in(day.stopped) & {"stop", "grid_outage"}:
        return False
    earlier = (memory.of(PLANT).past["dispatched"][-_DISPATCH_DAYS:] == 1).sum()
    curtailed = any(case.incident.cause == "curtailment" for case in memory.cases)
    return bool(earlier >= limit.FEW or (earlier and curtailed) or day.status["curtailment"].any())


def _incident(
    day: Day, device: str, symptom: str, cause: str, severity: int, summary: str, fact: str
) -> Incident:
    """With the key that the night gives the same fault, and so with the same id."""
    return Incident(
        device=device,
        symptom=str(symptom),
        cause=cause,
        severity=int(severity),
        started_on=day.date,
        opened_on=day.date,
        last_seen_on=day.date,
        summary=summary,
        reasons=[fact],
    )
