"""The evidence for one symptom of one device on one day, and how well a cause fits it."""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from heliowatch.diagnosis.memory import Case, Symptom


class Seen(Enum):
    PRESENT = auto()
    HIDDEN = auto()
    """The day could not show an open fault, which is taken to go on."""
    GONE = auto()


@dataclass(frozen=True)
class Shape:
    """Of a loss within the day."""

    hours: float = 0.0
    flat: bool = False
    """Production stayed at one level."""
    held: bool = False
    """Production did not follow the irradiance."""
    steady: bool = False
    """The same share was missing throughout."""
    windowed: bool = False
    """Production was higher at other times, so no fixed cap explains it."""
    shoulders: bool = False
    """Production was normal both before and after."""
    from_dawn: bool = False
    around_noon: bool = False
    on_the_hour: bool = False
    """It began and ended on the full hour, as market schedules do."""
    trickle: bool = False
    """Some production remained throughout."""
    low_sun: bool = False
    """It lay at sun positions where shade is common, or that were never learned."""
    fades: bool = False
    """Production sank to nothing and rose again gradually."""
    recurs: bool = False
    depth: float = 0.0
    """The share that is missing while it lasts."""


@dataclass(frozen=True)
class Weather:
    air: float | None = None
    """The measured daytime temperature in °C."""
    usual_air: float = 20.0
    """What place and season suggest."""
    days_since_snowfall: float = float("inf")
    """Since a day that was dull and cold enough for it."""
    tree: Mapping[str, float] = field(default_factory=dict)
    """The share of the day that the nuisance tree puts down to snow, humidity, heat and dust."""


@dataclass(frozen=True)
class Evidence:
    device: str
    symptom: Symptom
    seen: Seen = Seen.PRESENT
    case: Case | None = None
    """The open case that it is about, if any."""

    summary: str = ""
    facts: tuple[str, ...] = ()
    """Sentences that state only what was measured."""
    severity: int = 1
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

    sharing: int = 1
    """How many inverters show it."""
    inverters: int = 1
    """How many could have shown it."""
    rated_kw: float = 0.0
    has_reference: bool = True
    """Whether a sensor or other inverters say how much irradiance there was."""
    by_sensor: bool = False
    """Whether a sensor on site does, which has the same clouds."""
    regional: bool = False
    """Whether the plants nearby show it too."""
    shape: Shape = Shape()
    moved: Mapping[str, float] = field(default_factory=dict)
    """How far measured signals are from their usual level: a fraction, or kelvin."""
    strings: tuple[str, ...] = ()
    said: frozenset[str] = frozenset()
    """What the status, a power limit or the logbook said: keys of `status.MEANINGS`."""
    weather: Weather = Weather()
    kept: Mapping[str, float] = field(default_factory=dict)
    """Figures for the case to keep."""

    @property
    def is_shared(self) -> bool:
        return self.sharing > 1

    @property
    def is_alone(self) -> bool:
        return self.inverters == 1


class Fit(NamedTuple):
    """How well a cause explains the evidence: from 0.5, where it just may, to 1."""

    score: float
    reason: str = ""
    severity: int | None = None
    """In place of the evidence's own; likewise `summary` and `symptom`."""
    summary: str = ""
    symptom: Symptom | None = None


def gone(case: Case, until: date | None = None) -> Evidence:
    return Evidence(case.incident.device, case.symptom, Seen.GONE, case, until=until)


def hidden(case: Case, lost: Mapping[str, float] | None = None, measured: bool = True) -> Evidence:
    device = case.incident.device
    return Evidence(device, case.symptom, Seen.HIDDEN, case, lost=lost or {}, measured=measured)


def severity_of(share_lost: float) -> int:
    return 1 + bisect((0.04, 0.15, 0.5), share_lost)
