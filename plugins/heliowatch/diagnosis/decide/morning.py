"""Set up a day from what was known in its morning: who is in service, and their known losses."""

import re
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Context, Day
from heliowatch.diagnosis.features.expected import Record, expected_on
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.incidents import PLANT
from heliowatch.domain.readings import Readings
from heliowatch.expectation.following import present_level

_REPLACED = re.compile(r"replac|swap|tausch|sustitu", re.IGNORECASE)
_HANDOVER = timedelta(days=limit.WEEK)
_SUDDEN = Symptom.STEP, Symptom.CONVERSION


def day_of(readings: Readings, context: Context, memory: Memory) -> Day:
    shared = memory.lost(PLANT, *_SUDDEN, Symptom.DECLINE, Symptom.LOW_YIELD)
    records = [_record(memory, name, shared) for name in readings.plant.inverter_ids]
    outlook = expected_on(readings, records, bool(memory.all_open(Symptom.BIAS)))
    return Day(readings, context, _in_service(readings, context, memory), outlook)


def _record(memory: Memory, device: str, shared: float) -> Record:
    past, energies = memory.healthy_past(device), ("yield", "by_sensor")
    for case in memory.open(device, Symptom.CONVERSION):
        past = past.moved(dict.fromkeys(energies, case.signature.size), case.since)
    for case in memory.open(device, Symptom.DECLINE):
        slid = case.signature.healthy["power"] - present_level(past["power"], past["error"])
        past = past.moved(dict.fromkeys(energies, float(np.fmax(slid, 0))))
    # The hours in shade lower the day's energy, and are no part of its healthy level.
    for case in memory.open(device, Symptom.SHADE):
        past = past.moved({"yield": np.nan}, case.since)
    own, shortfall = (
        memory.lost(device, *symptoms)
        for symptoms in ((*_SUDDEN, Symptom.DECLINE, Symptom.STRING), [Symptom.LOW_YIELD])
    )
    return Record(memory.of(device).past, past, own, shortfall, shared)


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
