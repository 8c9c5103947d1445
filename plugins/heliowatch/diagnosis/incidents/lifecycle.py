"""An incident's life: it opens, escalates, is diagnosed anew, merges, closes and may return.

This is the only module that changes the cases in the memory.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.diagnosis.decide.choice import Finding
from heliowatch.diagnosis.decide.evidence import TODAY, Evidence, Seen
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.incidents import spells
from heliowatch.diagnosis.incidents.description import describe, note_unmeasured
from heliowatch.diagnosis.incidents.state import Case, Memory, Signature, Symptom
from heliowatch.domain.incidents import PLANT, Incident

Losses = dict[str, list[tuple[Incident, float]]]
"""By device, the incidents that a day belongs to, and the kWh that each cost it."""

_RETURN = timedelta(days=limit.WEEK)
_FORETOLD = timedelta(days=21)
"""A failure or a more specific cause so soon after a warning continues its incident."""
_COME_AND_GO = (
    Symptom.STOW,
    Symptom.GAP,
    Symptom.STOP,
    Symptom.LIMIT,
    Symptom.SENSOR_FAILURE,
    Symptom.ANOMALY,
)
_SPECIFIC = Symptom.STEP, Symptom.CONVERSION, Symptom.HEAT, Symptom.LIMIT, Symptom.SHADE


def apply(memory: Memory, day: Day, findings: Sequence[Finding], announce: bool = True) -> Losses:
    """Bring the cases up to date with one day's findings. Returns what that day has cost."""
    today = _Today(memory, day, announce)
    seen = []
    for finding in findings:
        case, evidence = finding.evidence.case, finding.evidence
        if case and (case.symptom != evidence.symptom or not case.is_open):
            continue  # An earlier finding has taken it over.
        if evidence.seen == Seen.PRESENT:
            seen.append(today.report(finding))
        elif case and not _among(case, seen):
            today.follow(case, evidence)
    return today.losses


def close(memory: Memory, case: Case, until: date | None = None) -> None:
    incident = case.incident
    if until:
        incident.last_seen_on = max(min(until, incident.last_seen_on), incident.opened_on)
    incident.closed_on, case.down = incident.last_seen_on, False
    if not incident.withdrawn:
        spells.end(memory, case, until or incident.last_seen_on)
    if not case.announced:
        memory.cases = [other for other in memory.cases if other is not case]


class _Today:
    def __init__(self, memory: Memory, day: Day, announce: bool) -> None:
        self._memory, self._day, self._announce = memory, day.date, announce
        self._missing = {
            device: missing for device, *missing in zip(day.ids, *day.missing_kwh(), strict=True)
        }
        self.losses: Losses = defaultdict(list)
        self._counted: list[Case] = []

    def follow(self, case: Case, evidence: Evidence) -> None:
        """A case whose symptom today does not show."""
        if evidence.seen == Seen.HIDDEN:
            self._count(case, evidence)
            if case.down:
                self._make_known(case)
        elif evidence.seen == Seen.DISPROVED:
            case.incident.withdrawn, case.incident.lost_kwh, case.incident.daily_kwh = True, 0, 0
            close(self._memory, case)
        elif evidence.seen == Seen.SETTLED:
            close(self._memory, case)
            spells.accept(self._memory, case)
        else:
            # One that comes and goes must first stay away for a whole week.
            case.down, waits = False, case.recurring and case.symptom in _COME_AND_GO
            if not waits or self._day - case.incident.last_seen_on >= _RETURN:
                close(self._memory, case, evidence.until)

    def report(self, finding: Finding) -> Case:
        evidence, symptom = finding.evidence, finding.fit.symptom or finding.evidence.symptom
        same = symptom == evidence.symptom
        case = evidence.case if same else self._memory.first_open(evidence.device, symptom)
        if case is None:
            case = (
                self._merged(evidence, symptom)
                or self._returned(evidence, symptom)
                or self._opened(finding, symptom)
            )
            spells.begin(self._memory, case, self._day)
        self._make_known(case)
        describe(case, finding, self._day)
        case.signature = evidence.signature or case.signature
        case.recurring |= evidence.shape.recurs and (
            evidence.shape.from_dawn or evidence.shape.held
        )
        case.down = evidence.down and symptom == Symptom.STOP
        if evidence.total_kwh is None:
            self._count(case, evidence)
        else:
            case.incident.lost_kwh = evidence.total_kwh
            case.incident.daily_kwh = evidence.total_kwh / max(case.measured_days, 1)
            close(self._memory, case, evidence.until)
        return case

    def _own(self, evidence: Evidence, *symptoms: Symptom) -> list[Case]:
        """Its cases with those symptoms, open or not, newest first."""
        place = evidence.device, evidence.component, False
        return [
            case
            for case in reversed(self._memory.cases)
            if (case.incident.device, case.incident.component, case.incident.withdrawn) == place
            and case.symptom in symptoms
        ]

    def _merged(self, evidence: Evidence, symptom: Symptom) -> Case | None:
        """A failure continues the incident that warned of it, and a specific cause an anomaly."""
        failure, since = symptom == Symptom.STOP and evidence.down, evidence.since or self._day
        warnings = [Symptom.HEAT, Symptom.CONVERSION] if failure else []
        if failure or symptom in _SPECIFIC or (symptom == Symptom.STOP and evidence.shape.recurs):
            warnings.append(Symptom.ANOMALY)
        for case in reversed(self._own(evidence, *warnings)):
            if case.is_open and self._day - case.incident.opened_on <= _FORETOLD:
                spells.end(self._memory, case, self._day)
                case.foretold = failure
                case.measured_days *= bool(case.incident.lost_kwh)
                case.incident.lost_kwh += evidence.earlier_kwh
                return _continued(case, symptom, since)
        # A step and shade both first show as a dip within one day.
        for case in self._own(
            evidence, *[Symptom.LIMIT] * (symptom in (Symptom.STEP, Symptom.SHADE))
        ):
            plain = case.incident.cause in ("underperformance", "string_loss")
            if plain and (since - case.incident.last_seen_on).days <= 1:
                lost = case.incident.lost_kwh
                longer = since < case.incident.last_seen_on
                case.incident.lost_kwh = max(lost, evidence.earlier_kwh) if longer else lost
                return _continued(case, symptom, since)
        return None

    def _returned(self, evidence: Evidence, symptom: Symptom) -> Case | None:
        since = evidence.since or self._day
        for case in self._own(evidence, symptom):
            incident = case.incident
            if incident.closed_on is None:
                continue
            # A total failure is news, even soon after a lesser stop.
            worse = symptom == Symptom.STOP and evidence.share == 1 and incident.severity < TODAY
            within = _FORETOLD if symptom == Symptom.DECLINE else _RETURN
            if since - incident.closed_on > within or worse or case.foretold:
                return None
            if since > incident.closed_on:
                incident.lost_kwh += evidence.earlier_kwh
                case.measured_days += evidence.earlier_days
            case.since = max(since, incident.closed_on + timedelta(days=1))
            incident.closed_on, case.recurring, case.signature = None, True, Signature()
            return case
        return None

    def _opened(self, finding: Finding, symptom: Symptom) -> Case:
        evidence, since = finding.evidence, finding.evidence.since or self._day
        incident = Incident(
            device=evidence.device,
            component=evidence.component,
            symptom=f"{symptom} {evidence.component}".strip(),
            cause=finding.cause,
            severity=1,
            started_on=since,
            opened_on=self._day,
            last_seen_on=self._day,
            lost_kwh=evidence.earlier_kwh,
        )
        case = Case(incident=incident, symptom=symptom, since=since, announced=False)
        case.measured_days = evidence.earlier_days
        if evidence.earlier_kwh:
            case.unmeasured_days = max((self._day - since).days - evidence.earlier_days, 0)
        self._memory.cases.append(case)
        return case

    def _make_known(self, case: Case) -> None:
        """What was found before the first scan opens on the first scanned day that confirms it."""
        if case.announced or not self._announce:
            return
        incident = case.incident
        incident.opened_on = self._day
        while any(other.key == incident.key for other in self._memory.incidents):
            incident.symptom = f"further_{incident.symptom}"
        case.announced = True

    def _count(self, case: Case, evidence: Evidence) -> None:
        """No inverter loses more in a day than is missing of its expected energy."""
        incident = case.incident
        incident.last_seen_on = self._day
        if not _among(case, self._counted):
            self._counted.append(case)
            case.measured_days += bool(evidence.measured)
            case.unmeasured_days += not evidence.measured
        costs = CAUSES[incident.cause].category != "data"
        for device, lost in (evidence.lost or {evidence.device: 0.0}).items():
            missing = self._missing.get(device, (0.0, 0.0))[incident.device == PLANT]
            booked = sum(kwh for _, kwh in self.losses[device])
            lost = max(min(float(lost), missing - booked), 0.0) * costs
            incident.lost_kwh = (incident.lost_kwh + lost) * costs
            self.losses[device].append((incident, lost))
        incident.daily_kwh = incident.lost_kwh / max(case.measured_days, 1)
        note_unmeasured(case)


def _continued(case: Case, symptom: Symptom, since: date) -> Case:
    case.symptom, case.since, case.signature, case.votes = symptom, since, Signature(), {}
    case.incident.closed_on, case.recurring = None, False
    case.incident.started_on = min(case.incident.started_on, since)
    return case


def _among(case: Case, cases: Sequence[Case]) -> bool:
    return any(case is other for other in cases)
