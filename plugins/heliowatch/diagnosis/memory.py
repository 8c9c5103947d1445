"""All that one scanned day hands to the next: each device's daily figures, and the open cases."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from enum import StrEnum
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from heliowatch.diagnosis.upgrade import from_first_format
from heliowatch.domain.incidents import Incident

PLANT = ""
PAST_DAYS = 80
FORMAT = 3
"""The figures of an earlier one are measured again before the next day is scanned."""


class Symptom(StrEnum):
    """What was seen, whatever its cause. A device's symptoms hide none of one another."""

    GAP = "silence"
    STOP = "stop"
    LIMIT = "ceiling"
    SHADE = "shade"
    COVER = "cover"
    STEP = "loss"
    DECLINE = "decline"
    WEAKNESS = "weakness"
    HEAT = "heat"
    CONVERSION = "conversion"
    ANOMALY = "anomaly"
    BLINDNESS = "blindness"
    BIAS = "bias"
    FLAG = "flag"


class Past(BaseModel):
    """A device's figures on its last `PAST_DAYS`, oldest first. The first column is the day."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    names: tuple[str, ...] = ("day",)
    table: bytes = b""
    """Rows of little-endian float32."""

    def __getitem__(self, name: str) -> np.ndarray:
        """NaN on the days that do not have that figure."""
        rows = self._rows()
        if name not in self.names:
            return np.full(len(rows), np.nan)
        return rows[:, self.names.index(name)].astype(float)

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """Days by `names`."""
        rows = self._rows()
        places = [self.names.index(name) if name in self.names else -1 for name in names]
        return np.column_stack([rows, np.full(len(rows), np.nan)])[:, places]

    def on(self, day: date) -> dict[str, float]:
        """Empty if that day was not measured."""
        rows = self._rows()
        row = rows[rows[:, 0] == day.toordinal(), 1:]
        return dict(zip(self.names[1:], row[0].tolist(), strict=True)) if len(row) else {}

    def plus(self, day: date, figures: Mapping[str, float]) -> Self:
        """With that day's figures, beside those that it has already."""
        figures = self.on(day) | dict(figures)
        known = {name: value for name, value in figures.items() if value == value}
        names = (*self.names, *(name for name in known if name not in self.names))
        old = self._rows()
        old = old[(old[:, 0] > day.toordinal() - PAST_DAYS) & (old[:, 0] != day.toordinal())]
        rows = np.full((len(old) + 1, len(names)), np.nan, "<f4")
        rows[:-1, : old.shape[1]] = old
        rows[-1] = [day.toordinal(), *(known.get(name, np.nan) for name in names[1:])]
        return type(self)(names=names, table=rows.tobytes())

    def moved(self, by: Mapping[str, float], since: date = date.min, to: date = date.max) -> Self:
        """With `by` added to the figures of those days. Adding NaN forgets a figure."""
        rows = self._rows().copy()
        days = (rows[:, 0] >= since.toordinal()) & (rows[:, 0] <= to.toordinal())
        for name in set(by) & set(self.names):
            rows[days, self.names.index(name)] += by[name]
        return type(self)(names=self.names, table=rows.tobytes())

    def then(self, later: Self) -> Self:
        names = (*self.names, *(name for name in later.names if name not in self.names))
        rows = np.vstack([self.columns(names), later.columns(names)]).astype("<f4")
        return type(self)(names=names, table=rows.tobytes())

    def before(self, day: date) -> Self:
        rows = self._rows()
        return type(self)(names=self.names, table=rows[rows[:, 0] < day.toordinal()].tobytes())

    def _rows(self) -> np.ndarray:
        return np.frombuffer(self.table, "<f4").reshape(-1, len(self.names))


class Device(BaseModel):
    past: Past = Past()
    clean: float | None = None
    """The level of its `power` figure when it is clean and sound."""
    first_seen: date | None = None
    accepted_standing: float | None = 1.0
    """The output per rated kW that counts as normal; None takes that of the next days."""
    accepted_limit: float | None = None
    accepted_on: date | None = None
    """When an operator last accepted one of its levels as normal."""
    muted: list[Symptom] = []
    """Accepted symptoms that would show again until the models have learned them."""


class Case(BaseModel):
    """An incident, with what the diagnosis needs to follow it."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    incident: Incident
    symptom: Symptom
    """What is being followed. The incident's own `symptom` is the first, and part of its key."""
    since: date
    """The start of the present spell."""
    kept: dict[str, float] = {}
    """Figures that its evidence needs again, such as the size of a step."""
    votes: dict[str, float] = {}
    """How well each cause has fitted, the newest days counting most."""
    measured_days: int = 0
    unmeasured_days: int = 0
    down: bool = False
    """The device had stopped when it was last heard from."""
    returned: bool = False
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
    cases: list[Case] = []
    """Those open, or closed so lately that they may return."""
    last_day: date | None = None
    reviews_taken: list[str] = []
    has_past: bool = False
    """False until the days before the next one have been measured."""

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, stored: Any) -> Any:
        return from_first_format(stored) if "verdicts_taken" in stored else stored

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

    def any_open(self, devices: Iterable[str], *symptoms: Symptom) -> np.ndarray:
        hit = {c.incident.device for c in self.cases if c.symptom in symptoms and c.is_open}
        return np.array([device in hit for device in devices], bool)

    def down(self) -> set[str]:
        return {case.incident.device for case in self.cases if case.down and case.is_open}


_UNKNOWN = Device()
