"""Making the memory fit the model in force: before a first scan, and after each training."""

from collections import defaultdict
from datetime import date

import numpy as np

from heliowatch.detectors.contract import History
from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.judge import judge, plant_level, sound_inverters
from heliowatch.diagnosis.ledger import LOSSES, Ledger
from heliowatch.diagnosis.levels import against_light, measure
from heliowatch.diagnosis.memory import Memory
from heliowatch.diagnosis.rules.heat import coolness
from heliowatch.diagnosis.rules.sensors import agreement
from heliowatch.diagnosis.sensor import sensors_of
from heliowatch.diagnosis.track import REBASE_DAYS, Track

REFERENCE_DAYS = 45


def calibrate(memory: Memory, recent: History) -> Memory:
    """`recent` holds the `REFERENCE_DAYS` before the next day to scan, under the new model."""
    memory = memory.model_copy(deep=True)
    if memory.last_day is None:
        _warm_up(memory, recent)
    else:
        _rebase(memory, recent)
    return memory


def _case(memory: Memory, recent: History, day: date) -> Case:
    readings = recent.readings.between(day, day)
    return Case(Day(readings, recent.entries), memory, Ledger(memory, day), scale=1.0)


def _warm_up(memory: Memory, recent: History) -> None:
    """Judge the earlier days as any others, but let them open nothing."""
    for day in recent.readings.days:
        case = _case(memory, recent, day)
        if memory.inverters or case.day.reporting.any():
            judge(case)
    memory.unannounced = [incident for incident in memory.incidents if incident.closed_on is None]
    memory.incidents, memory.returned = [], []


def _rebase(memory: Memory, recent: History) -> None:
    tracks: dict[int, Track] = {}
    values: dict[int, dict[date, float]] = defaultdict(dict)

    def note(track: Track, day: date, value: float) -> None:
        if not np.isnan(value):
            tracks[id(track)] = track
            values[id(track)][day] = float(value)

    for day in recent.readings.days[-REBASE_DAYS:]:
        case = _case(memory, recent, day)
        sound = sound_inverters(case)
        output = against_light(case.day, case.usable)
        levels = measure(case.day, case.usable, sound, np.zeros(len(sound)))
        note(memory.plant, day, plant_level(output, sound)[0])
        for sensor in sensors_of(case.day, []):
            value = agreement(sensor, output, sound)[0]
            note(memory.of_sensor(sensor.name).reads_high, day, value)
            note(memory.of_sensor(sensor.name).reads_low, day, -value)
        with_peers, alone = coolness(case)
        for column, device in enumerate(case.day.ids):
            # Its model has learned nothing since such an incident began.
            if case.ledger.any_open(device, *LOSSES):
                continue
            own = memory.of(device)
            note(own.power, day, levels.power.value[column])
            note(own.voltage, day, levels.voltage.value[column])
            note(own.coolness, day, with_peers.value[column])
            note(own.coolness_alone, day, alone.value[column])
    for key, track in tracks.items():
        track.rebase(values[key])
