"""What an incident says of itself: its cause, its severity, its words and how sure it is."""

from datetime import date

from heliowatch.diagnosis.decide.choice import NOTHING, Finding
from heliowatch.diagnosis.decide.evidence import THIS_WEEK, TODAY
from heliowatch.diagnosis.incidents.state import Case, Symptom
from heliowatch.domain.incidents import FORETOLD
from heliowatch.util import wording

_VOTE_KEPT = 0.7
_LASTING = (
    Symptom.STEP,
    Symptom.DECLINE,
    Symptom.LOW_YIELD,
    Symptom.SHADE,
    Symptom.BIAS,
    Symptom.METER,
)
"""These are described as they are now, and the others by their worst day."""
_UNMEASURED = "The loss per day leaves out"


def describe(case: Case, finding: Finding, day: date) -> None:
    """Its cause is the likeliest of the last days."""
    incident, evidence, fit = case.incident, finding.evidence, finding.fit
    severity, summary = fit.severity or evidence.severity, evidence.summary
    reasons = [text for text in (*evidence.facts, fit.reason) if text]
    if case.symptom == Symptom.STEP and case.since > incident.started_on:
        reasons.append(f"The first signs were seen on {wording.day(incident.started_on, day)}.")
    before, by_counter = incident.cause, evidence.total_kwh is not None
    if case.foretold and not by_counter:
        reasons.append(f"The warning came first: {incident.summary}.")
        summary = f"failed on {wording.day(day, beside=day)} {FORETOLD}"
        if case.since < day:
            return  # The day on which it failed says the most.
    else:
        votes = {} if by_counter else case.votes
        case.votes = {name: vote * _VOTE_KEPT for name, vote in votes.items()}
        case.votes[finding.cause] = case.votes.get(finding.cause, 0) + finding.confidence
        incident.cause = max(case.votes, key=lambda name: case.votes[name])
        if incident.cause != finding.cause:
            return
    if case.symptom == Symptom.STOP and incident.cause == "outage" and not by_counter:
        if case.down and evidence.down and incident.severity == TODAY:
            return  # The day on which it stopped says the most.
        if case.measured_days and not evidence.down and not evidence.shape.recurs:
            severity, summary = THIS_WEEK, "repeated stops"
    if severity >= incident.severity or incident.cause != before or case.symptom in _LASTING:
        incident.summary, incident.reasons, incident.action = summary, reasons, fit.action
    incident.severity = max(incident.severity, int(severity))
    _update_confidence(case, finding)


def _update_confidence(case: Case, finding: Finding) -> None:
    """The classifier weighs a lasting loss only until it opens."""
    real = 1 - finding.probabilities[NOTHING]
    if finding.evidence.probability or not case.probability or case.symptom not in _LASTING:
        case.probability = max(real, case.probability)
    case.incident.confidence = round(float(case.probability * finding.confidence / real), 2)


def note_unmeasured(case: Case) -> None:
    incident = case.incident
    incident.reasons = [text for text in incident.reasons if not text.startswith(_UNMEASURED)]
    if case.unmeasured_days and incident.lost_kwh:
        days = wording.count(case.unmeasured_days, "day")
        incident.reasons.append(f"{_UNMEASURED} {days} with missing data.")
