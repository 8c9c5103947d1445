"""Incidents from one detector's flag alone, to compare a published method with the diagnosis."""

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import Sighting, Symptom


def judge_by_flag(case: Case, detector: str) -> None:
    day = case.day
    lost = day.shortfall(day.power >= 0)
    for column, (device, flag) in enumerate(
        zip(day.ids, case.score(detector, "flag"), strict=True)
    ):
        if flag == 1:
            summary = f"flagged by {detector}"
            sighting = Sighting("underperformance", 2, summary, lost_kwh=float(lost[column]))
            case.ledger.report(device, Symptom.FLAG, sighting)
        elif flag == 0:
            case.ledger.clear(device, Symptom.FLAG, at_once=True)
        else:
            case.unjudged[column] = f"{detector} cannot tell"
