"""Where a plant's data is, and how to read it."""

import codecs
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from heliowatch.domain.signals import ENERGIES, SIGNALS, describe
from heliowatch.domain.units import parse_unit, quantity_of, unit_names
from heliowatch.fleet.queries import PARAMETERS, parameters_in
from heliowatch.util.secrets import masked_url
from heliowatch.util.section import Name, Section, Zone, suggest

_WEATHER: dict[str, list[str]] = {"open-meteo": [], "solcast": ["conn_id"]}
"""The weather services, and the keys that each needs."""
KEY_COLUMNS = ("timestamp", "date", "time", "device")
_ALSO_MEASURED_AS = {"power_ac": ("energy",), "power_limit": ("share",), "power_factor": ("share",)}


def quantities(signal: str) -> tuple[str, ...]:
    """What a column may measure to give this signal; energy gives power."""
    entry = describe(signal)
    if entry is None:
        return ("energy",)
    return (quantity_of(entry.unit), *_ALSO_MEASURED_AS.get(signal, ()))


def _signal(name: str) -> str:
    if not describe(name) and name not in ENERGIES:
        raise ValueError(f"not a signal.{suggest(name, [*SIGNALS, *ENERGIES])}")
    return name


def _column(name: str) -> str:
    if not describe(name) and name not in ENERGIES + KEY_COLUMNS:
        near = suggest(name, [*KEY_COLUMNS, *SIGNALS, *ENERGIES])
        raise ValueError(f"not a canonical column; the file's header goes after the colon.{near}")
    return name


def _encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, errors="ignore")
    except LookupError:
        raise ValueError("not a known encoding, such as utf-8, cp1250 or shift_jis") from None
    return name


def _query(sql: str) -> str:
    if unknown := sorted(parameters_in(sql).difference(PARAMETERS)):
        near = suggest(unknown[0], PARAMETERS)
        raise ValueError(
            f"has :{unknown[0]}, but the parameters are :plant, :start and :end.{near}"
        )
    return sql


SignalName = Annotated[str, AfterValidator(_signal)]


class ClockShift(Section):
    """A period in which the logger's clock was wrong. It lasts until the next one begins."""

    since: date
    """The first day, as the logger wrote it."""
    minutes: int = Field(ge=-1440, le=1440)
    """What to add to the logger's times; 0 from the day on which it was set right."""


class Source(Section):
    path: str = Field("", min_length=1, repr=False)
    """A file, folder or glob, relative to fleet.yaml, or an fsspec URL."""
    sql: Annotated[str, Field(min_length=1), AfterValidator(_query)] | None = None
    """In place of `path`: a query, which may use :plant, :start and :end."""
    api: Literal["vcom", "huawei", "solaredge", "open-meteo", "solcast"] | None = None
    """In place of `path`: a web service."""
    conn_id: Name | None = None
    """The Airflow connection that holds the address and the login."""
    site: Name | None = None
    """With `api`: the plant's key or code at the service. With `path`: only this site's rows."""
    history_days: int | None = Field(None, ge=0, le=3660)
    """With `sql` or `api`: the days to fetch before the first one scanned, to learn from."""
    late_days: int | None = Field(None, ge=0, le=60)
    """With `sql` or `api`: on how many further nights a day is fetched again, for late data."""
    columns: dict[Annotated[str, AfterValidator(_column)], str | None] = {}
    """Canonical column to the file's header, where it is not recognised; null leaves it out."""
    devices: dict[Name, dict[SignalName, str]] = {}
    """For devices side by side: device, then canonical column to the file's header."""
    watch: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_]{1,40}$")], str] = {}
    """Further numeric columns to watch for anomalies: a name of your own to the file's header."""
    device: Name | None = None
    """The device of files that hold only one; the plant's only inverter if they name none."""
    units: dict[SignalName, str] = {}
    """Canonical column to the unit that the file uses, such as `W` or `0.1 kW`."""
    timezone: Zone | None = None
    """Zone of times without an offset; the plant's by default."""
    ignore_offsets: bool = False
    """Take the times as local to `timezone`, for a logger that writes a wrong UTC offset."""
    clock_shifts: list[ClockShift] = []
    """Corrections for a clock that was wrong from some day on."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks; the vendor's habit, or else the start."""
    day_first: bool | None = None
    """Whether 01/02 is the first of February; needed only where the dates leave it open."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; needed only where every number reads both ways, like 1,234."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The code page of text that is not Unicode; guessed by default."""

    @property
    def kind(self) -> str:
        return "sql" if self.sql else "api" if self.api else "path"

    @property
    def name(self) -> str:
        """For messages and the lake. It holds no password."""
        if self.sql:
            return f"sql:{self.conn_id}"
        return f"{self.api}:{self.site or ''}".rstrip(":") if self.api else masked_url(self.path)

    @property
    def is_weather(self) -> bool:
        return self.api in _WEATHER

    @property
    def account(self) -> str:
        """What is fetched in one task, under one quota; empty for files and SQL."""
        return f"{self.api}:{self.conn_id or ''}".rstrip(":") if self.api else ""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.path) + bool(self.sql) + bool(self.api) != 1:
            raise ValueError("give one of `path`, `sql` and `api`")
        needed = {"path": [], "sql": ["conn_id"], "api": ["conn_id", "site"]}[self.kind]
        useless = {"path": ["history_days", "late_days"], "sql": ["site"], "api": []}
        if self.is_weather:
            needed, useless["api"] = _WEATHER[str(self.api)], ["site"]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{key}: is required with `{self.kind}`")
        for key in useless[self.kind]:
            if getattr(self, key) is not None:
                raise ValueError(f"{key}: has no meaning for this source; remove it")
        if self.conn_id and self.path and "://" not in self.path:
            raise ValueError("conn_id: needs a `path` that is a URL, such as sftp://host/folder")
        return self

    @field_validator("units")
    @classmethod
    def _units_fit_their_signals(cls, units: dict[str, str]) -> dict[str, str]:
        for signal, text in units.items():
            unit, wanted = parse_unit(text), quantities(signal)
            if wanted == ("other",):
                raise ValueError(f"{signal} is stored as it is written, and takes no unit")
            if unit is None or unit.quantity not in wanted:
                known = ", ".join(map(unit_names, wanted))
                near = suggest(text, known.split(", "))
                raise ValueError(f"{text!r} is not a unit of {signal}, such as {known}.{near}")
        return units

    @model_validator(mode="after")
    def _devices_are_named_one_way(self) -> Self:
        if bool(self.devices) + bool(self.device) + bool(self.columns.get("device")) > 1:
            raise ValueError("give only one of `devices`, `device` and `columns: {device: ...}`")
        return self
