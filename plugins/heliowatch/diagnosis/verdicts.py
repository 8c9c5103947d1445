"""An operator's word that a level is normal, or that a warning was false."""

from collections.abc import Sequence
from datetime import date
from zoneinfo import ZoneInfo

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, Symptom
from heliowatch.entries import Entry

_LEVELS = (
    Symptom.LOSS,
    Symptom.FURTHER_LOSS,
    Symptom.VOLTAGE,
    Symptom.HEAT,
    Symptom.CEILING,
    Symptom.WEAKNESS,
    Symptom.BIAS,
)


def take_verdicts(case: Case, entries: Sequence[Entry]) -> None:
    """Close the incidents that they speak of, and watch from the present level on."""
    for entry in entries:
        if entry.kind not in ("new_normal", "healthy"):
            continue
        moment = entry.start if entry.kind == "new_normal" else entry.end or entry.start
        day = moment.astimezone(ZoneInfo(case.day.plant.timezone)).date()
        name = f"{entry.kind} {entry.start.isoformat()} {entry.device}"
        if day <= case.day.date and name not in case.memory.verdicts_taken:
            case.memory.verdicts_taken.append(name)
            _accept(case, entry.device, day)


def _accept(case: Case, device: str, day: date) -> None:
    memory, ledger = case.memory, case.ledger
    for symptom in _LEVELS:
        incident = ledger.open(device, symptom)
        if incident is None or incident.started_on > day:
            continue
        ledger.clear(device, symptom, at_once=True)
        if symptom == Symptom.BIAS:
            del memory.sensors[device]
        elif device == PLANT:
            memory.plant.reset()
        else:
            own = memory.of(device)
            for track in (own.power, own.voltage, own.coolness, own.coolness_alone):
                track.reset()
            own.strings, own.weak_strings = {}, {}
            own.accepted_ceiling, own.ceiling = own.ceiling or own.accepted_ceiling, None
            own.accepted_standing, own.standing = None, []
