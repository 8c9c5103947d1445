"""A logger that sends nothing is a data incident, never an outage."""

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import MOST
from heliowatch.diagnosis.ledger import PLANT, Sighting, Symptom


def check_silence(case: Case) -> None:
    day, ledger = case.day, case.ledger
    # An inverter known to be dead, or under snow, may well be silent too.
    dead = case.memory.dead
    explained = [case.snowy or device in dead or PLANT in dead for device in day.ids]
    news = day.silent & [not known for known in explained]
    plantwide = news.sum() > 1 and day.silent.mean() >= MOST
    if plantwide:
        reason = f"{day.silent.sum()} of {len(day.ids)} inverters sent little or nothing usable."
        _report(case, PLANT, 2, reason)
    elif day.reporting.any():
        ledger.clear(PLANT, Symptom.SILENCE)
    for column, device in enumerate(day.ids):
        if day.reporting[column]:
            ledger.clear(device, Symptom.SILENCE)
        elif news[column] and not plantwide:
            others = f"{day.reporting.sum()} other inverters report as usual."
            _report(case, device, 1, others if day.reporting.any() else "Nothing usable came.")
        else:
            ledger.carry(device, Symptom.SILENCE)


def _report(case: Case, device: str, severity: int, reason: str) -> None:
    days = case.ledger.days_open(device, Symptom.SILENCE)
    sighting = Sighting(
        cause="data_gap",
        severity=max(severity, 1 + (days >= 2) + (days >= 7)),
        summary="no usable data",
        reasons=[reason, "Values are missing or frozen, so whether it is producing is unknown."],
    )
    case.ledger.report(device, Symptom.SILENCE, sighting)
