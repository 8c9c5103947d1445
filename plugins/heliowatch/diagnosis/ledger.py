"""An incident's life: it opens once, escalates, closes on recovery and may return."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from heliowatch.diagnosis.memory import Memory
from heliowatch.domain.incidents import Incident

PLANT = ""
RETURN_WITHIN = timedelta(days=7)


class Symptom(StrEnum):
    """A device has at most one open incident for each, so that one fault hides no other."""

    SILENCE = "silence"
    STOP = "stop"
    CEILING = "ceiling"
    HEAT = "heat"
    VOLTAGE = "voltage"
    LOSS = "loss"
    FURTHER_LOSS = "further_loss"
    WEAKNESS = "weakness"
    COVER = "cover"
    BLINDNESS = "blindness"
    BIAS = "bias"
    FLAG = "flag"


LOSSES = (Symptom.LOSS, Symptom.VOLTAGE, Symptom.CEILING)
"""The symptoms of an inverter that runs, but under its own past."""


@dataclass(frozen=True)
class Sighting:
    """What a rule says of one day."""

    cause: str
    severity: int
    summary: str
    reasons: Sequence[str] = ()
    lost_kwh: float = 0.0
    since: date | None = None
    earlier_kwh: float = 0.0
    """Lost from `since` until yesterday; counted if this sighting opens the incident."""
    total: bool = False
    """A total failure is news, even soon after a lesser incident of its kind."""


class Ledger:
    """The incidents of one plant on one day. It writes to the memory that it is given."""

    def __init__(self, memory: Memory, day: date) -> None:
        self.memory, self.day = memory, day
        self.losses: dict[str, list[tuple[float, str]]] = defaultdict(list)
        """Per device, today's kWh and cause of each incident that the day belongs to."""
        known = [*memory.incidents, *memory.unannounced]
        self._newest = {(incident.device, incident.symptom): incident for incident in known}

    def open(self, device: str, symptom: Symptom) -> Incident | None:
        incident = self._newest.get((device, symptom))
        return incident if incident and incident.closed_on is None else None

    def recent(self, device: str, symptom: Symptom) -> Incident | None:
        """The incident that is open, or that a sighting today would bring back."""
        incident = self._newest.get((device, symptom))
        over = incident and incident.closed_on and self.day - incident.closed_on > RETURN_WITHIN
        return None if over else incident

    def any_open(self, device: str, *symptoms: Symptom) -> bool:
        return any(self.open(device, symptom) for symptom in symptoms)

    def report(self, device: str, symptom: Symptom, sighting: Sighting) -> None:
        incident = self._newest.get((device, symptom))
        since = sighting.since or self.day
        if incident and _returns(incident, since, sighting):
            incident.closed_on = None
            incident.lost_kwh += sighting.earlier_kwh
            self.memory.returned = sorted({*self.memory.returned, (device, str(symptom))})
        elif incident is None or incident.closed_on:
            incident = self._newest[device, symptom] = Incident(
                device=device,
                symptom=str(symptom),
                cause=sighting.cause,
                severity=sighting.severity,
                started_on=since,
                opened_on=self.day,
                last_seen_on=self.day,
                lost_kwh=sighting.earlier_kwh,
            )
            self.memory.incidents.append(incident)
            self.memory.returned = [key for key in self.memory.returned if key != (device, symptom)]
        self.announce(device, symptom)
        # Its words are those of the newest day at its worst severity.
        if sighting.severity >= incident.severity or sighting.cause != incident.cause:
            incident.cause, incident.summary = sighting.cause, sighting.summary
            incident.reasons = list(sighting.reasons)
        incident.severity = max(incident.severity, int(sighting.severity))
        self.carry(device, symptom, sighting.lost_kwh)

    def announce(self, device: str, symptom: Symptom) -> None:
        """Open today what was found before the first scan."""
        incident = self.open(device, symptom)
        if incident and incident in self.memory.unannounced:
            self.memory.unannounced.remove(incident)
            self.memory.incidents.append(incident)
            incident.opened_on = self.day

    def carry(self, device: str, symptom: Symptom, lost_kwh: float = 0.0) -> None:
        """Count today into an open incident, though the day could not show the fault itself."""
        if incident := self.open(device, symptom):
            incident.last_seen_on = self.day
            lost_kwh = max(float(lost_kwh), 0.0)
            incident.lost_kwh += lost_kwh
            incident.daily_kwh = incident.lost_kwh / ((self.day - incident.started_on).days + 1)
            self.losses[device].append((lost_kwh, incident.cause))

    def clear(self, device: str, symptom: Symptom, at_once: bool = False) -> None:
        """Close it. One that has come back before must first stay away for a whole week."""
        incident = self.open(device, symptom)
        if incident is None:
            return
        if incident in self.memory.unannounced:
            self.memory.unannounced.remove(incident)
            del self._newest[device, symptom]
        elif (
            at_once
            or (device, symptom) not in self.memory.returned
            or self.day - incident.last_seen_on >= RETURN_WITHIN
        ):
            incident.closed_on = incident.last_seen_on

    def days_open(self, device: str, symptom: Symptom) -> int:
        """Days since it started, today included; 1 if it is only starting."""
        incident = self.open(device, symptom)
        return (self.day - incident.started_on).days + 1 if incident else 1


def _returns(incident: Incident, since: date, sighting: Sighting) -> bool:
    lately = incident.closed_on is not None and since - incident.closed_on <= RETURN_WITHIN
    return lately and not (sighting.total and incident.severity < 4)


def severity_of(share_lost: float) -> int:
    return 1 + bisect((0.04, 0.15, 0.5), share_lost)
