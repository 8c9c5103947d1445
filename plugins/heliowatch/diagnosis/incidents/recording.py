"""Add a day's figures to the memory, and drop what has become too old."""

from datetime import date, timedelta

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.figures import Figures, misses
from heliowatch.diagnosis.features.over_days.past import PAST_DAYS
from heliowatch.diagnosis.incidents.lifecycle import Losses
from heliowatch.diagnosis.incidents.state import Device, Memory
from heliowatch.domain.incidents import Incident

# A week to return in, and the days that a returning loss may take to become certain.
_KEPT_CLOSED = timedelta(days=21)


def remember(memory: Memory, day: date, today: Figures) -> None:
    for box, names in today.live_inputs.items():
        memory.live_inputs[box] = sorted({*names, *memory.live_inputs.get(box, ())})
    for devices, rows in ((memory.devices, today.devices), (memory.sensors, today.sensors)):
        for name, row in rows.items():
            own = devices.setdefault(name, Device())
            own.past = own.past.plus(day, row)
            own.spells = [spell for spell in own.spells if (day - spell.last).days < PAST_DAYS]
            if own.first_seen is None and not np.isnan(row.get("energy", np.nan)):
                own.first_seen = day
            if own.accepted_standing is None and not np.isnan(row.get("standing", np.nan)):
                own.accepted_standing = min(float(np.exp(row["standing"])), 1.0)


def note_misses(memory: Memory, day: Day, losses: Losses) -> None:
    """Only a day without a known loss says how well the expected energy holds."""
    for device, miss in misses(day).items():
        own = memory.devices.get(device)
        if own and not any(lost for _, lost in losses.get(device, ())):
            own.past = own.past.plus(day.date, {"miss": miss})


def drop_finished(memory: Memory, day: date) -> list[Incident]:
    """Returns the incidents that can no longer return."""
    old = [case for case in memory.cases if day - (case.incident.closed_on or day) > _KEPT_CLOSED]
    memory.cases = [case for case in memory.cases if case not in old]
    return [case.incident for case in old]
