"""An operator's review that a level is normal, or that a warning was false."""

from datetime import timedelta
from math import nan
from zoneinfo import ZoneInfo

from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.over_days import shade
from heliowatch.diagnosis.lifecycle import Lifecycle
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom

_FORGOTTEN = {
    Symptom.STEP: ("power", "yield", "voltage", "current", "standing"),
    Symptom.DECLINE: ("power", "yield", "standing"),
    Symptom.WEAKNESS: ("standing",),
    Symptom.LIMIT: ("standing",),
    Symptom.HEAT: ("heat", "heat_alone"),
    Symptom.CONVERSION: ("efficiency", "power", "yield"),
    Symptom.SHADE: shade.HOURS,
    Symptom.ANOMALY: ("anomaly",),
    Symptom.BIAS: (),
    Symptom.BLINDNESS: (),
}
"""What can be accepted, and the figures whose normal level is then learned anew."""
# A rescan may move an incident's start a little.
_SAME_START = timedelta(days=7)


def take_reviews(day: Day, memory: Memory, lifecycle: Lifecycle) -> None:
    """Close the incidents that they speak of, and watch from the present level on."""
    zone = ZoneInfo(day.plant.timezone)
    for entry in day.context.entries:
        name = f"{entry.kind} {entry.start.isoformat()} {entry.device}"
        if entry.kind not in ("new_normal", "healthy") or name in memory.reviews_taken:
            continue
        if (entry.end or entry.start).astimezone(zone).date() > day.date:
            continue
        start = entry.start.astimezone(zone).date()
        found = memory.open(entry.device, *_FORGOTTEN)
        older = [case for case in found if case.incident.started_on <= start + _SAME_START]
        meant = [case for case in older if case.incident.started_on >= start - _SAME_START] or older
        for case in meant:
            lifecycle.close(case)
            _accept(memory, case)
        if meant:
            memory.reviews_taken.append(name)


def _accept(memory: Memory, case: Case) -> None:
    device = case.incident.device
    if case.symptom in (Symptom.BIAS, Symptom.BLINDNESS):
        silent = [name for name, own in memory.sensors.items() if 1 in own.past["trouble"][-3:]]
        for sensor in silent if device == PLANT else [device]:
            memory.sensors.pop(sensor, None)
    elif own := memory.devices.get(device):
        names = [*_FORGOTTEN[case.symptom], *(n for n in case.kept if n.startswith("string "))]
        own.past = own.past.moved(dict.fromkeys(names, nan))
        own.clean = None if "power" in names else own.clean
        own.accepted_standing = None if "standing" in names else own.accepted_standing
        own.accepted_limit = case.kept.get("kw", own.accepted_limit)
        own.accepted_on = case.incident.last_seen_on
        if case.symptom in (Symptom.SHADE, Symptom.ANOMALY):
            own.muted = [*own.muted, case.symptom]
