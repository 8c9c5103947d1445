"""What the client of a web service provides. Scheduling, storing and resuming are not its job."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, ClassVar, Literal

import pandas as pd

from heliowatch.fleet import Plant, Source
from heliowatch.sources.contract import Login
from heliowatch.util.errors import HeliowatchError

Row = tuple[Any, str, dict[str, Any]]
"""The start of an interval (ISO 8601 or a datetime), the device's id, and canonical signals."""


class AccountRefused(HeliowatchError):
    """No further call will succeed, as after a wrong login."""


class QuotaSpent(AccountRefused):
    """No further call will succeed until the quota is renewed."""


class SiteRefused(HeliowatchError):
    """The account has no such site or device, or may not read it."""


class BadReply(HeliowatchError):
    """One call gave something other than the documented reply."""


@dataclass(frozen=True)
class Device:
    id: str
    name: str = ""
    serial: str = ""
    kind: str = ""
    """The service's own code for its type."""
    is_inverter: bool = True
    ac_kw: float | None = None


@dataclass(frozen=True)
class Feed:
    """What is fetched and stored day by day: a whole site, or one of its devices."""

    site: str
    zone: str
    device: str = ""
    kind: str = ""
    """Only feeds of one kind share a call."""


@dataclass(frozen=True)
class Quota:
    calls: int
    per: Literal["day", "month"]
    left: int | None = None
    """As the service states it, where its day is no calendar day and may take in the next night."""


@dataclass(frozen=True)
class SiteFacts:
    """What an account knows of a site, for a draft of fleet.yaml."""

    site: str
    name: str = ""
    latitude: float | None = None
    longitude: float | None = None
    timezone: str | None = None
    dc_kw: float | None = None
    devices: list[Device] = field(default_factory=list)


class Service(ABC):
    title: ClassVar[str]
    days_per_call: ClassVar[int] = 1
    live_span: ClassVar[timedelta] = timedelta(0)
    """Days within it share no call with earlier ones, which an account may be refused."""
    feeds_per_call: ClassVar[int] = 1
    sites_per_device_list: ClassVar[int] = 1
    by_device: ClassVar[bool] = False
    """Whether each device is a feed, so that the list of devices is needed first."""
    seconds_per_call: ClassVar[float] = 0
    history_days: ClassVar[int] = 60
    late_days: ClassVar[int] = 2

    def __init__(self, login: Login, secrets: set[str]) -> None:
        """Makes no call. A token that the service issues is added to `secrets`."""
        self.login, self.secrets = login, secrets
        self.calls = 0
        """The calls so far that count against the quota."""
        self.may_have_calls_left = True
        """Set by the caller, for a service whose refusal does not say which limit was reached."""

    @staticmethod
    def site(source: Source, plant: Plant) -> str:
        return str(source.site)

    @abstractmethod
    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        """Each feed's replies, as JSON values, from `start` up to but not including `end`."""

    @staticmethod
    @abstractmethod
    def rows(reply: Any) -> Iterator[Row]:
        """The samples of one reply, in the glossary's units."""

    def devices(self, sites: Sequence[str]) -> dict[str, list[Device]]:
        return {}

    def sites(self) -> dict[str, str]:
        """The account's sites, with their names."""
        return {}

    def facts(self, sites: Sequence[str]) -> list[SiteFacts]:
        """Of up to `sites_per_device_list` of the sites."""
        return []

    def quota(self, feeds: Iterable[Feed]) -> Quota | None:
        return None

    @abstractmethod
    def close(self) -> None: ...

    def _stated_quota(self, default: int, per: Literal["day", "month"]) -> Quota:
        stated = number(self.login.extra.get(f"calls_per_{per}"))
        return Quota(max(1, int(stated)) if stated else default, per)


@contextmanager
def documented_form() -> Iterator[None]:
    """Around code that takes a reply apart."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise BadReply(
            f"the reply does not have the documented form ({type(error).__name__}: "
            f"{str(error)[:100]}). If this lasts, the service has changed."
        ) from None


def samples(kind: type[Service], replies: Sequence[Any], zone: str) -> pd.DataFrame:
    """Replies as `timestamp` (UTC), `device` and signals. A time with no offset is local."""
    merged: dict[tuple[Any, str], dict[str, Any]] = {}
    with documented_form():
        for reply in replies:
            for when, device, signals in kind.rows(reply):
                if known := {name: value for name, value in signals.items() if value is not None}:
                    merged.setdefault((when, device), {}).update(known)
        moments = {when: _moment(when, zone) for when in {when for when, _ in merged}}
        keys = pd.DataFrame(
            {
                "timestamp": pd.DatetimeIndex([moments[when] for when, _ in merged], tz="UTC"),
                "device": pd.Series([_printable(device) for _, device in merged], dtype=object),
            }
        )
    return pd.concat([keys, pd.DataFrame([*merged.values()])], axis=1).dropna(subset="timestamp")


def _moment(when: str | datetime, zone: str) -> pd.Timestamp:
    moment = pd.Timestamp(when if isinstance(when, datetime) else datetime.fromisoformat(when))
    if not 1971 <= moment.year < 2200:
        raise ValueError(f"{when} is no time of a sample")
    if moment.tzinfo is None:
        moment = moment.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return moment.tz_convert("UTC")


def _printable(name: object) -> str:
    text = str(name)
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def label(value: object) -> str:
    """A name or an id from a reply, as text on one line."""
    return "" if value is None else _printable(value).strip()[:200]


def number(value: object, factor: float = 1) -> float | None:
    """A reply's number, which may be text; None for anything else."""
    try:
        found = float(value) * factor  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return found if math.isfinite(found) else None


def converted(
    values: Mapping[str, Any], signals: Mapping[str, tuple[str, float]]
) -> dict[str, Any]:
    """`signals` maps the service's names to a signal and its factor. The first one present wins."""
    found: dict[str, Any] = {}
    for name, (signal, factor) in signals.items():
        if signal not in found and (value := number(values.get(name), factor)) is not None:
            found[signal] = value
    return found


def windows(start: datetime, end: datetime, most: timedelta) -> Iterator[tuple[datetime, datetime]]:
    """A day on which the clocks go back may be an hour too long for one call."""
    while start < end:
        yield start, (start := min(start + most, end))


def string_signals(values: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, float | None]:
    """The strings' currents and voltages. `pattern` has the groups `string` and `kind`, I or U."""
    signals: dict[str, float | None] = {}
    for name in filter(None, map(pattern.fullmatch, values)):
        signal = "current_dc" if name["kind"].upper() == "I" else "voltage_dc"
        signals[f"{signal}_{int(name['string'])}"] = number(values[name[0]])
    return signals
