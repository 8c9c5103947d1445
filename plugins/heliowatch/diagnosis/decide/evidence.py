"""The evidence for one symptom of one device on one day, and how well a cause matches it."""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.features.within_day.weather import Weather
from heliowatch.diagnosis.incidents.state import Case, Signature, Symptom

_SEVERITY_FROM = 0.04, 0.15, 0.5
"""The shares lost from which an incident has severity 2, 3 and 4."""
WATCH, VISIT, THIS_WEEK, TODAY = range(1, len(_SEVERITY_FROM) + 2)


class Seen(Enum):
    PRESENT = auto()
    SUSPECTED = auto()
    """Worth showing on the page, but too unsure for a message."""
    HIDDEN = auto()
    """The day could not show an open fault, which is taken to go on."""
    GONE = auto()
    SETTLED = auto()
    """It has lasted so long unchanged that its level is the normal one now."""
    DISPROVED = auto()
    """The days since it opened show that there never was such a fault."""


@dataclass(frozen=True)
class Evidence:
    device: str
    symptom: Symptom
    seen: Seen = Seen.PRESENT
    case: Case | None = None
    """The open case that it is about, if any."""
    component: str = ""
    probability: float | None = None
    """That it is a fault at all, by the classifier. None for what a rule found."""

    summary: str = ""
    facts: tuple[str, ...] = ()
    """Sentences that state only what was measured."""
    severity: int = WATCH
    share: float = 0.0
    """Of the expected production, the part that is missing."""
    lost: Mapping[str, float] = field(default_factory=dict)
    """Today's kWh, by inverter."""
    measured: bool = True

    since: date | None = None
    earlier_kwh: float = 0.0
    earlier_days: int = 0
    """The measured days from `since` until yesterday, on which `earlier_kwh` were lost."""
    until: date | None = None
    """The last day affected, where today shows that it is over."""
    total_kwh: float | None = None
    """Replaces what the incident has cost so far, where a counter shows it afterwards."""
    down: bool = False
    """The device had not started again by the evening."""

    reshapes: bool = False
    """It changes the shape of the day, and so explains its inverters' dips and late starts."""

    sharing: int = 1
    """How many inverters show it."""
    inverters: int = 1
    """How many could have shown it."""
    rated_kw: float = 0.0
    has_reference: bool = True
    """Whether a sensor or other inverters say how much irradiance there was."""
    regional: bool = False
    """Whether the plants nearby show it too."""
    shape: Shape = field(default_factory=Shape)
    moved: Mapping[str, float] = field(default_factory=dict)
    """How far measured signals are from their usual level: a fraction, or kelvin."""
    strings: tuple[str, ...] = ()
    status: frozenset[str] = frozenset()
    """What the status, a power limit or the logbook said: keys of `status.MEANINGS`."""
    weather: Weather = field(default_factory=Weather)
    signature: Signature | None = None
    """For the case to keep."""

    @property
    def is_shared(self) -> bool:
        return self.sharing > 1

    @property
    def is_alone(self) -> bool:
        return self.inverters == 1


class Match(IntEnum):
    """How many times likelier a cause makes the evidence than a cause that fits anything."""

    ANY = 1
    POSSIBLE = 2
    LIKELY = 6
    STRONG = 18
    SPECIFIC = 100
    """It explains what another strong cause would, and more."""
    STATED = 500
    """By the status, a counter or the logbook."""


class Fit(NamedTuple):
    """What a cause makes of the evidence."""

    match: Match
    reason: str = ""
    severity: int | None = None
    """In place of the evidence's own; likewise `symptom`."""
    symptom: Symptom | None = None
    action: str = ""
    """In place of the cause's usual advice."""


def about(case: Case, seen: Seen, until: date | None = None) -> Evidence:
    device, component = case.incident.device, case.incident.component
    return Evidence(device, case.symptom, seen, case, component, until=until)


def gone(case: Case, until: date | None = None) -> Evidence:
    return about(case, Seen.GONE, until)


def hidden(case: Case, lost: Mapping[str, float] | None = None, measured: bool = True) -> Evidence:
    return replace(about(case, Seen.HIDDEN), lost=lost or {}, measured=measured)


def severity_of(share_lost: float) -> int:
    return WATCH + bisect(_SEVERITY_FROM, share_lost)
