"""An incident's life: it opens, escalates, is diagnosed anew, merges, closes and may return.

This is the only module that changes the cases in the memory.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from math import nan

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.diagnosis.choice import Finding
from heliowatch.diagnosis.evidence.day import Day
from heliowatch.diagnosis.evidence.record import Evidence, Seen
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.domain.incidents import FORETOLD, Incident
from heliowatch.util import wording

_RETURN = timedelta(days=limit.RETURN_DAYS)
_VOTE_KEPT = 0.7
_COME_AND_GO = Symptom.GAP, Symptom.STOP, Symptom.LIMIT, Symptom.BLINDNESS, Symptom.ANOMALY
_SPECIFIC = Symptom.STEP, Symptom.CONVERSION, Symptom.HEAT, Symptom.LIMIT, Symptom.SHADE
_SPOILED = {
    Symptom.STEP: ("voltage", "current", "heat", "heat_alone"),
    Symptom.DECLINE: ("power", "yield", "by_sensor"),
    Symptom.HEAT: ("heat", "heat_alone"),
    Symptom.CONVERSION: ("efficiency", "power", "yield"),
    Symptom.BIAS: ("power", "sky"),
}
"""The figures that must not serve as a healthy past once the symptom is gone."""
_UNMEASURED = "The loss per day leaves out"


class Lifecycle:
    """One plant on one day."""

    def __init__(self, memory: Memory, day: Day, announce: bool = True) -> None:
        self._memory, self._day, self._announce = memory, day.date, announce
        self._missing = {
            device: missing for device, *missing in zip(day.ids, *day.missing_kwh(), strict=True)
        }
        self.losses: dict[str, list[tuple[Incident, float]]] = defaultdict(list)
        """By device, the incidents that today belongs to, and the kWh that each cost it."""
        self._counted: list[Case] = []

    def apply(self, findings: Sequence[Finding]) -> None:
        seen = [self._report(one) for one in findings if one.evidence.seen == Seen.PRESENT]
        for evidence in (finding.evidence for finding in findings):
            case = evidence.case
            if case is None or case.symptom != evidence.symptom or _among(case, seen):
                continue
            if evidence.seen == Seen.HIDDEN:
                self._count(case, evidence)
                if case.down:
                    self._make_known(case)
            elif evidence.seen == Seen.GONE:
                self._recover(case, evidence)

    def close(self, case: Case, until: date | None = None) -> None:
        incident = case.incident
        if until:
            incident.last_seen_on = max(min(until, incident.last_seen_on), incident.opened_on)
        incident.closed_on, case.down = incident.last_seen_on, False
        self._repair_past(case, until or incident.last_seen_on)
        if not case.announced:
            self._memory.cases = [other for other in self._memory.cases if other is not case]

    def _recover(self, case: Case, evidence: Evidence) -> None:
        """One that has come back before must first stay away for a whole week."""
        case.down = False
        if "clean" in evidence.kept:
            self._memory.devices[evidence.device].clean = evidence.kept["clean"]
        waits = case.returned and case.symptom in _COME_AND_GO
        if not waits or self._day - case.incident.last_seen_on >= _RETURN:
            self.close(case, evidence.until)

    def _report(self, finding: Finding) -> Case:
        evidence, symptom = finding.evidence, finding.fit.symptom or finding.evidence.symptom
        case = (
            evidence.case
            if symptom == evidence.symptom
            else self._memory.first_open(evidence.device, symptom)
        )
        case = (
            case
            or self._merged(evidence, symptom)
            or self._returned(evidence, symptom)
            or self._opened(finding, symptom)
        )
        self._make_known(case)
        self._describe(case, finding)
        case.kept |= {name: float(value) for name, value in evidence.kept.items()}
        if symptom == Symptom.BIAS:
            self._forget_sensor_days(case.since)
        case.down = evidence.down and symptom == Symptom.STOP
        if evidence.total_kwh is None:
            self._count(case, evidence)
        else:
            case.incident.lost_kwh = evidence.total_kwh
            case.incident.daily_kwh = evidence.total_kwh / max(case.measured_days, 1)
            self.close(case, evidence.until)
        return case

    def _merged(self, evidence: Evidence, symptom: Symptom) -> Case | None:
        """A failure continues the incident that warned of it, and a specific cause an anomaly."""
        failure = symptom == Symptom.STOP and evidence.down
        warnings = [Symptom.HEAT, Symptom.CONVERSION] if failure else []
        if failure or symptom in _SPECIFIC or (symptom == Symptom.STOP and evidence.shape.recurs):
            warnings.append(Symptom.ANOMALY)
        for case in self._memory.open(evidence.device, *warnings):
            if (self._day - case.incident.opened_on).days <= limit.FORETOLD_DAYS:
                self._repair_past(case, self._day)
                case.symptom, case.since = symptom, evidence.since or self._day
                case.kept, case.votes = {"foretold": 1} if failure else {}, {}
                case.measured_days *= bool(case.incident.lost_kwh)
                case.incident.lost_kwh += evidence.earlier_kwh
                return case
        if symptom in (Symptom.STEP, Symptom.SHADE):
            # Both first show as a dip within one day.
            for case in self._memory.cases:
                incident = case.incident
                dip = (incident.device, case.symptom, incident.cause) == (
                    evidence.device,
                    Symptom.LIMIT,
                    "underperformance",
                )
                if dip and ((evidence.since or self._day) - incident.last_seen_on).days <= 1:
                    case.symptom, case.since, case.kept, case.votes = (
                        symptom,
                        evidence.since or self._day,
                        {},
                        {},
                    )
                    incident.closed_on, incident.lost_kwh = (
                        None,
                        incident.lost_kwh + evidence.earlier_kwh,
                    )
                    return case
        return None

    def _returned(self, evidence: Evidence, symptom: Symptom) -> Case | None:
        since = evidence.since or self._day
        for case in reversed(self._memory.cases):
            incident = case.incident
            if (incident.device, case.symptom) != (
                evidence.device,
                symptom,
            ) or not incident.closed_on:
                continue
            # A total failure is news, even soon after a lesser stop.
            worse = symptom == Symptom.STOP and evidence.share == 1 and incident.severity < 4
            within = 3 * _RETURN if symptom == Symptom.DECLINE else _RETURN
            if since - incident.closed_on > within or worse or "foretold" in case.kept:
                return None
            if since > incident.closed_on:
                incident.lost_kwh += evidence.earlier_kwh
                case.measured_days += evidence.earlier_days
            incident.closed_on, case.returned, case.since, case.kept = None, True, since, {}
            return case
        return None

    def _opened(self, finding: Finding, symptom: Symptom) -> Case:
        evidence, since = finding.evidence, finding.evidence.since or self._day
        incident = Incident(
            device=evidence.device,
            symptom=str(symptom),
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

    def _describe(self, case: Case, finding: Finding) -> None:
        """Its cause is the best of the last days, and its words those of its worst severity."""
        incident, evidence, fit = case.incident, finding.evidence, finding.fit
        severity, summary = fit.severity or evidence.severity, fit.summary or evidence.summary
        reasons = [text for text in (*evidence.facts, fit.reason) if text]
        if case.symptom == Symptom.STEP and case.since > incident.started_on:
            first = wording.day(incident.started_on, beside=self._day)
            reasons.append(f"The first signs were seen on {first}.")
        before, stop = incident.cause, case.symptom == Symptom.STOP
        if "foretold" in case.kept and evidence.total_kwh is None:
            reasons.append(f"The warning came first: {incident.summary}.")
            summary = f"failed on {wording.day(self._day, beside=self._day)} {FORETOLD}"
            if case.since < self._day:
                return  # The day on which it failed says the most.
        else:
            votes = {} if evidence.total_kwh is not None else case.votes
            case.votes = {name: round(vote * _VOTE_KEPT, 3) for name, vote in votes.items()}
            case.votes[finding.cause] = case.votes.get(finding.cause, 0) + fit.score
            incident.cause = max(case.votes, key=lambda name: case.votes[name])
            if incident.cause != finding.cause:
                return
        if stop and incident.cause == "outage" and evidence.total_kwh is None:
            if case.down and evidence.down and incident.severity == 4:
                return  # The day on which it stopped says the most.
            if case.measured_days and not evidence.down and not evidence.shape.recurs:
                severity, summary = 3, "repeated stops"
        if severity >= incident.severity or incident.cause != before:
            incident.summary, incident.reasons = summary, reasons
        incident.severity = max(incident.severity, int(severity))

    def _count(self, case: Case, evidence: Evidence) -> None:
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
        incident.reasons = [text for text in incident.reasons if not text.startswith(_UNMEASURED)]
        if case.unmeasured_days and incident.lost_kwh:
            days = wording.count(case.unmeasured_days, "day")
            incident.reasons.append(f"{_UNMEASURED} {days} with missing data.")

    def _forget_sensor_days(self, since: date) -> None:
        """What rested on a wrong sensor alone must not show as a loss once it is right again."""
        for own in self._memory.devices.values():
            alone = not (own.past["peers"][-10:] > 0).any()
            own.past = own.past.moved(
                {"by_sensor": nan} | ({"power": nan, "yield": nan} if alone else {}), since
            )

    def _repair_past(self, case: Case, until: date) -> None:
        devices = self._memory.sensors if case.symptom == Symptom.BIAS else self._memory.devices
        own, change = (
            devices.get(case.incident.device),
            dict.fromkeys(_SPOILED.get(case.symptom, ()), nan),
        )
        if own and change:
            if case.symptom == Symptom.STEP:
                change["restored"] = case.kept["size"]
                change |= {name: nan for name in case.kept if name.startswith("string ")}
            own.past = own.past.moved(change, case.since, until)


def _among(case: Case, cases: Sequence[Case]) -> bool:
    return any(case is other for other in cases)
