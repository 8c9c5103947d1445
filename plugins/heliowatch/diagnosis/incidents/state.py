"""All that one scanned day hands to the next: each device's daily figures, and the open cases."""

from collections.abc import Iterable, Mapping
from datetime import date
from enum import StrEnum
from math import nan
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.domain.incidents import Incident

FORMAT = 4
"""The figures of an earlier one are measured again before the next day is scanned."""
LEVELS = ("power", "unrevised", "absolute", "yield", "by_sensor", "envelope", "diffuse")
"""The figures that a loss of the array lowers by its size."""


class Symptom(StrEnum):
    """What was seen, whatever its cause. A device's symptoms hide none of one another.

    The values are part of the ids of stored incidents.
    """

    GAP = "silence"
    STOP = "stop"
    LIMIT = "ceiling"
    SHADE = "shade"
    COVER = "cover"
    STEP = "loss"
    DECLINE = "decline"
    LOW_YIELD = "weakness"
    HEAT = "heat"
    CONVERSION = "conversion"
    ANOMALY = "anomaly"
    SENSOR_FAILURE = "blindness"
    BIAS = "bias"
    SWAP = "swap"
    STRING = "string"
    TRACKER = "tracker"
    STOW = "stow"
    METER = "meter"
    FLAG = "flag"


class Spell(BaseModel):
    """Past days on which some figures did not show the healthy device."""

    first: date
    last: date
    spoiled: list[str]
    loss: float = 0.0
    """Of the array. It is known, and can be added back."""


class Device(BaseModel):
    past: Past = Past()
    """As measured. No incident changes it."""
    spells: list[Spell] = []
    first_seen: date | None = None
    accepted_standing: float | None = 1.0
    """The output per rated kW that counts as normal; None takes that of the next days."""
    accepted_limit: float | None = None
    accepted_on: date | None = None
    """When one of its levels was last accepted as normal."""
    muted: list[Symptom] = []
    """Accepted symptoms that would show again until the models have learned them."""
    retired: list[str] = []
    """The strings, boxes and rows that an operator has accepted as they are; "" for all rows."""

    def repaired_past(self) -> Past:
        """Without the marks of the faults that have ended."""
        past = self.past
        for spell in self.spells:
            change = dict.fromkeys(LEVELS, spell.loss) | dict.fromkeys(spell.spoiled, nan)
            past = past.moved(change, spell.first, spell.last)
        return past


class Signature(BaseModel):
    """What was measured of a fault, and is needed again to follow it."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    size: float = 0.0
    """The loss as a log ratio."""
    largest: float = 0.0
    healthy: dict[str, float] = {}
    """Some of the device's figures before it began."""
    moved: dict[str, float] = {}
    """The share by which signals moved with it."""
    strings: dict[str, float] = {}
    """The failed strings, with their output before."""
    limit_kw: float | None = None
    hours: list[int] = []
    """The shaded hours from solar noon."""
    confirmed_on: date | None = None
    """When it last showed, or for a slow loss when it last grew."""


class Case(BaseModel):
    """An incident, with what the diagnosis needs to follow it."""

    incident: Incident
    symptom: Symptom
    """What is being followed. The incident's own `symptom` is the first, and part of its key."""
    since: date
    """The start of the present spell."""
    signature: Signature = Signature()
    votes: dict[str, float] = {}
    """Each cause's probabilities, the newest days counting most."""
    probability: float = 0.0
    """The highest so far that something is wrong."""
    measured_days: int = 0
    unmeasured_days: int = 0
    down: bool = False
    """The device had stopped when it was last heard from."""
    foretold: bool = False
    """It began as a warning, and the inverter has failed since."""
    recurring: bool = False
    announced: bool = True
    """False for what was found before the first scan, until a scanned day confirms it."""

    @property
    def is_open(self) -> bool:
        return self.incident.closed_on is None


class Memory(BaseModel):
    format: int = FORMAT
    devices: dict[str, Device] = {}
    """The inverters, and the plant as a whole under `PLANT`."""
    sensors: dict[str, Device] = {}
    live_inputs: dict[str, list[str]] = {}
    """By combiner box, the inputs that have ever carried current."""
    cases: list[Case] = []
    """Those open, or closed so lately that they may return."""
    last_day: date | None = None
    reviews_taken: list[str] = []
    has_past: bool = False
    """False until the days before the next one have been measured."""

    @property
    def incidents(self) -> list[Incident]:
        return [case.incident for case in self.cases if case.announced]

    @property
    def unannounced(self) -> list[Incident]:
        return [case.incident for case in self.cases if not case.announced]

    def renamed(self, ids: Mapping[str, str]) -> Self:
        """With previous ids replaced by present ones. Of two states, the longer known stays."""
        copy = self.model_copy(deep=True)
        for old, new in ids.items():
            for devices in (one for one in (copy.devices, copy.sensors) if old in one):
                states = devices.pop(old), devices.get(new) or Device()
                devices[new] = min(states, key=lambda own: own.first_seen or date.max)
        for case in copy.cases:
            case.incident.device = ids.get(case.incident.device, case.incident.device)
        taken = (review.split(" ", 2) for review in copy.reviews_taken)
        copy.reviews_taken = [f"{kind} {at} {ids.get(name, name)}" for kind, at, name in taken]
        return copy

    def of(self, device: str) -> Device:
        return self.devices.get(device) or _UNKNOWN

    def open(self, device: str, *symptoms: Symptom) -> list[Case]:
        """Its open cases with those symptoms, oldest first."""
        return [
            case
            for case in self.cases
            if case.incident.device == device and case.symptom in symptoms and case.is_open
        ]

    def first_open(self, device: str, *symptoms: Symptom) -> Case | None:
        return next(iter(self.open(device, *symptoms)), None)

    def all_open(self, *symptoms: Symptom) -> list[Case]:
        return [case for case in self.cases if case.symptom in symptoms and case.is_open]

    def any_open(self, devices: Iterable[str], *symptoms: Symptom) -> np.ndarray:
        hit = {case.incident.device for case in self.all_open(*symptoms)}
        return np.array([device in hit for device in devices], bool)

    def lost(self, device: str, *symptoms: Symptom) -> float:
        """The size of its open losses with those symptoms, as a log ratio."""
        return sum(case.signature.size for case in self.open(device, *symptoms))

    def down(self) -> set[str]:
        return {case.incident.device for case in self.cases if case.down and case.is_open}

    def healthy_past(self, device: str) -> Past:
        """Its figures with its sudden losses added back, whether they have ended or not."""
        past = self.of(device).repaired_past()
        if "lost_strings" in past.names:
            past = past.moved(dict.fromkeys(LEVELS, np.nan_to_num(past["lost_strings"])))
        for case in self.open(device, Symptom.STEP):
            past = past.moved(dict.fromkeys(LEVELS, case.signature.size), case.since)
        return past


_UNKNOWN = Device()
