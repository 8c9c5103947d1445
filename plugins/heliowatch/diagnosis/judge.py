"""One plant-day: gather the evidence, choose the causes, and hand the findings to the lifecycle."""

import re
from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.diagnosis.choice import choose_all
from heliowatch.diagnosis.evidence import figures, sensors
from heliowatch.diagnosis.evidence.day import Context, Day, kwh
from heliowatch.diagnosis.evidence.expected import expected_on
from heliowatch.diagnosis.evidence.figures import Figures
from heliowatch.diagnosis.evidence.over_days import (
    anomaly,
    declines,
    shade,
    signals,
    steps,
    weakness,
)
from heliowatch.diagnosis.evidence.over_days.level import Level, clean_level, level_of
from heliowatch.diagnosis.evidence.record import Evidence, Weather
from heliowatch.diagnosis.evidence.within_day import cover, dips, gaps, limits, short_stops, stops
from heliowatch.diagnosis.lifecycle import Lifecycle
from heliowatch.diagnosis.memory import PLANT, Device, Memory, Symptom
from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide, log, median

_REPLACED = re.compile(r"replac|swap|tausch|sustitu", re.IGNORECASE)
_HANDOVER = timedelta(days=7)
_MOST_STOPPED_SLOTS = 8
_DULL_HOURS = 1.0
"""kWh per rated kW, under which a day says little of the others."""
_DEEP_DIP = 0.15


def day_of(readings: Readings, context: Context, memory: Memory) -> Day:
    def lately(device: str) -> float:
        power = memory.of(device).past["absolute"]
        return float(np.nan_to_num(median(power[~np.isnan(power)][-5:])))

    usual = np.array([lately(device) for device in readings.plant.inverter_ids])
    return Day(
        readings,
        context,
        _in_service(readings, context, memory),
        usual,
        expected_on(readings, memory),
    )


def judge(day: Day, memory: Memory, lifecycle: Lifecycle) -> dict[str, Level]:
    """What shows within a day is settled first, since it spoils the figures that span days."""
    weather, own_dips, brief = (
        cover.weather_of(day, memory),
        dips.of_inverters(day),
        short_stops.count(day),
    )
    within_day = [
        *cover.find(day, memory, weather),
        *gaps.find(day, memory),
        *stops.find(day, memory, weather, brief),
        *limits.find(day, memory, own_dips, weather),
    ]
    lifecycle.apply(choose_all(within_day))
    remember(memory, day, measure(day, memory, weather, own_dips, brief))
    lifecycle.apply(
        choose_all(() if memory.open(PLANT, Symptom.COVER) else sensors.find(day, memory))
    )
    levels = {}
    for device in [PLANT] * (len(day.ids) > 1) + [*np.array(day.ids, object)[day.in_service]]:
        level = level_of(day, memory, device)
        lifecycle.apply(choose_all(steps.find(day, memory, level, weather)))
        if level.steps or memory.open(device, Symptom.STEP):
            level = level_of(day, memory, device)
        lifecycle.apply(choose_all(_over_days(day, memory, level, weather)))
        if device != PLANT:
            # Last, since it opens only where nothing more specific has.
            lifecycle.apply(choose_all(anomaly.find(day, memory, day.ids.index(device))))
        memory.devices[device].clean = clean_level(level, day, memory)
        levels[device] = level
    return levels


def measure(
    day: Day,
    memory: Memory,
    weather: Weather,
    own_dips: list[dips.Dip | None],
    brief: short_stops.ShortStops,
) -> Figures:
    usable = day.producing & ~limits.held_slots(day, memory, own_dips)
    # An inverter that keeps stopping is in no state to have its array measured.
    usable &= day.stopped.sum(axis=0) <= _MOST_STOPPED_SLOTS
    usable &= [not (dip and dip.day_share > _DEEP_DIP and not dip.shape.steady) for dip in own_dips]
    for case in memory.open(PLANT, Symptom.COVER, Symptom.LIMIT, Symptom.STOP):
        if case.incident.last_seen_on == day.date and (case.down or case.symptom != Symptom.STOP):
            # Under a plant's limit only the shoulders are left, and they tell too little.
            usable[:], own_dips = False, [None] * len(own_dips)
    return figures.measure(day, memory, usable, own_dips, brief, weather)


def remember(memory: Memory, day: Day, today: Figures) -> None:
    for devices, rows in ((memory.devices, today.devices), (memory.sensors, today.sensors)):
        for name, row in rows.items():
            own = devices.setdefault(name, Device())
            own.past = own.past.plus(day.date, row)
            if own.first_seen is None and not np.isnan(row.get("energy", np.nan)):
                own.first_seen = day.date
            if own.accepted_standing is None and not np.isnan(row.get("standing", np.nan)):
                own.accepted_standing = min(float(np.exp(row["standing"])), 1.0)


def note_misses(day: Day, memory: Memory, lifecycle: Lifecycle) -> None:
    for device, miss in misses(day).items():
        own = memory.devices.get(device)
        if own and not any(lost for _, lost in lifecycle.losses.get(device, ())):
            own.past = own.past.plus(day.date, {"miss": miss})


def misses(day: Day) -> dict[str, float]:
    """By inverter, how many errors its energy was from the expected: the interval's record."""
    measured = ~np.isnan(day.power) & ~day.unlit
    expected = kwh(measured * day.expected)
    off = log(divide(kwh(measured * day.power), expected)) / day.outlook.prior_error
    return day.by_inverter(off, day.running & (expected > _DULL_HOURS * day.ratings))


def _over_days(day: Day, memory: Memory, level: Level, weather: Weather) -> Iterator[Evidence]:
    yield from declines.find(day, memory, level, weather)
    yield from weakness.find(day, memory, level)
    if level.device != PLANT:
        column = day.ids.index(level.device)
        yield from shade.find(day, memory, column)
        yield from signals.find(day, memory, column)


def _in_service(readings: Readings, context: Context, memory: Memory) -> np.ndarray:
    """By its dates, unless it is idle and a successor produces, named or in the logbook."""
    plant, today = readings.plant, readings.days[0]
    produces = dict(
        zip(plant.inverter_ids, (readings.values("power_ac") > 0).sum(axis=0) > 0, strict=True)
    )
    began = {
        name: memory.of(name).first_seen or (today if produces[name] else None) for name in produces
    }
    replaced = {one.id for one in plant.inverters if one.successor and began[one.successor]}
    for entry in context.entries:
        if entry.kind == "repair" and entry.device and _REPLACED.search(entry.code):
            then = entry.start.astimezone(ZoneInfo(plant.timezone)).date()
            others = (day for name, day in began.items() if day and name != entry.device)
            if then <= today and any(abs(day - then) <= _HANDOVER for day in others):
                replaced.add(entry.device)
    return np.array(
        [
            one.in_service(today) and (produces[one.id] or one.id not in replaced)
            for one in plant.inverters
        ]
    )
