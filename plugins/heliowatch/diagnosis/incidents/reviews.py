"""What people have changed: reviews that call a level normal, and inverters that were removed."""

from collections.abc import Sequence
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.incidents import spells
from heliowatch.diagnosis.incidents.lifecycle import close
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.domain.entries import Entry
from heliowatch.domain.incidents import PLANT

# A rescan may move an incident's start a little.
_SAME_START = timedelta(days=limit.WEEK)


def take_reviews(memory: Memory, entries: Sequence[Entry], today: date, zone: ZoneInfo) -> None:
    """Close the incidents that they speak of, and watch from the present level on."""
    for entry in entries:
        name = f"{entry.kind} {entry.start.isoformat()} {entry.device}"
        if entry.kind not in ("new_normal", "healthy") or name in memory.reviews_taken:
            continue
        if (entry.end or entry.start).astimezone(zone).date() > today:
            continue
        start = entry.start.astimezone(zone).date()
        found = memory.open(entry.device, *spells.ACCEPTABLE)
        older = [case for case in found if case.incident.started_on <= start + _SAME_START]
        meant = [case for case in older if case.incident.started_on >= start - _SAME_START] or older
        # A review names the inverter, and means those of its components that failed on that day.
        meant = [
            c for c in meant if not c.incident.component or c.incident.started_on == start
        ] or meant
        for case in meant:
            close(memory, case)
            spells.accept(memory, case)
        if meant:
            memory.reviews_taken.append(name)


def close_for_removed_inverters(memory: Memory, day: Day) -> None:
    """One that is merely missing from fleet.yaml keeps its state, if it has ever had data."""
    unseen = {name for name, own in memory.devices.items() if own.first_seen is None}
    serving = {PLANT, *np.array(day.ids, object)[day.in_service]}
    for device in (unseen | set(day.ids)) - serving:
        for case in memory.open(device, *Symptom):
            close(memory, case)
        if device not in day.ids:
            del memory.devices[device]
