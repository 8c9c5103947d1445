"""An operator's word that a level is normal, or that a warning was false."""

from collections.abc import Sequence
from datetime import timedelta
from zoneinfo import ZoneInfo

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, Symptom
from heliowatch.domain.entries import Entry

_LEVELS = (
    Symptom.LOSS,
    Symptom.FURTHER_LOSS,
    Symptom.VOLTAGE,
    Symptom.HEAT,
    Symptom.CEILING,
    Symptom.WEAKNESS,
    Symptom.BIAS,
    Symptom.BLINDNESS,
)
# A rescan may move an incident's start a little.
_SAME_START = timedelta(days=7)


def take_verdicts(case: Case, entries: Sequence[Entry]) -> None:
    """Close the incidents that they speak of, and watch from the present level on."""
    zone = ZoneInfo(case.day.plant.timezone)
    for entry in entries:
        name = f"{entry.kind} {entry.start.isoformat()} {entry.device}"
        if entry.kind not in ("new_normal", "healthy") or name in case.memory.verdicts_taken:
            continue
        if (entry.end or entry.start).astimezone(zone).date() > case.day.date:
            continue
        start = entry.start.astimezone(zone).date()
        found = (case.ledger.open(entry.device, symptom) for symptom in _LEVELS)
        older = [one for one in found if one and one.started_on <= start + _SAME_START]
        meant = [one for one in older if one.started_on >= start - _SAME_START] or older
        for incident in meant:
            _accept(case, incident.device, Symptom(incident.symptom))
        if meant:
            case.memory.verdicts_taken.append(name)


def _accept(case: Case, device: str, symptom: Symptom) -> None:
    memory = case.memory
    case.ledger.clear(device, symptom, at_once=True)
    if symptom in (Symptom.BIAS, Symptom.BLINDNESS):
        for sensor in memory.silent_sensors if device == PLANT else [device]:
            memory.sensors.pop(sensor, None)
    elif device == PLANT:
        memory.plant.reset()
    elif symptom == Symptom.HEAT:
        memory.of(device).coolness.reset()
        memory.of(device).coolness_alone.reset()
    else:
        own = memory.of(device)
        if not case.ledger.any_open(device, Symptom.LOSS, Symptom.VOLTAGE):
            own.power.reset()
            own.strings, own.weak_strings = {}, {}
        own.accepted_standing, own.standing = None, []
        if symptom == Symptom.CEILING:
            own.accepted_ceiling, own.ceiling = own.ceiling, None
        elif symptom == Symptom.VOLTAGE:
            own.voltage.reset()
        elif symptom == Symptom.FURTHER_LOSS:
            own.further.reset()
