"""The contract of every source, and what a source may ask of Airflow.

A source lists `Piece`s: files, or spans of days of a query or a web service. Ingestion reads those
whose version is new to it. A source that cannot be reached never passes for an empty one: its
listing has a `failure`, or `read` raises `Unavailable`. No name or message holds a secret.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq

from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.secrets import secrets_in_options

if TYPE_CHECKING:
    from heliowatch.fleet import Plant

DAY = timedelta(days=1)
_MOST_INVERTERS_FOR_A_WEEK = 50


class Piece(NamedTuple):
    name: str
    """As people know it, and as it is remembered."""
    version: str
    """Changes whenever the content may have."""
    modified: float
    """Of two pieces with values for the same time, the later one wins."""
    read: Callable[[], bytes | None]
    """The content, in any format that `ingest` reads; None if it has no rows."""


@dataclass
class Listing:
    pieces: list[Piece] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What needs a person, although the plant can be scanned."""
    failure: str = ""
    """Why the pieces are not all that the source holds. The plant must not be scanned."""


class Unavailable(Trouble):
    """A source could not be reached or refused the request, so its data is unknown."""


@dataclass(frozen=True)
class Period:
    """The local days that a run is about to scan."""

    first: date
    last: date
    is_replay: bool = False


@dataclass(frozen=True)
class Login:
    """The fields of an Airflow connection."""

    conn_id: str = ""
    host: str = ""
    port: int | None = None
    schema: str = ""
    user: str = ""
    password: str = field(default="", repr=False)
    extra: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def secrets(self) -> set[str]:
        return {self.password, *secrets_in_options({**self.extra, "host": self.host})}


Chunk = dict[str, Sequence[Any]]
"""Some of a query's rows, by column."""


class QueryFailed(HeliowatchError):
    """The database is there, but did not run the query."""


class QueryTimedOut(QueryFailed):
    """The session is still busy with the query, and can only be closed."""


class Database(Protocol):
    def query(
        self,
        sql: str,
        parameters: Mapping[str, object],
        rows: int,
        take: Callable[[Iterator[Chunk]], pa.Table],
    ) -> pa.Table:
        """What `take` makes of the result, which it gets so many `rows` at a time."""

    def close(self) -> None: ...


class Connections(Protocol):
    """Airflow's connections. It is sent to worker processes, so it holds no state."""

    def login(self, conn_id: str) -> Login: ...

    def storage_options(self, conn_id: str) -> Mapping[str, Any]: ...

    def database(self, conn_id: str) -> Database: ...


class NoConnections:
    """For a workspace that was opened without Airflow."""

    def login(self, conn_id: str) -> Any:
        raise HeliowatchError(f"the connection {conn_id!r} cannot be looked up without Airflow.")

    storage_options = database = login


def missing_extra(what: str, extra: str) -> HeliowatchError:
    return HeliowatchError(
        f"{what} needs a further library. Run: pip install 'heliowatch[{extra}]'"
    )


def midnight(day: date, zone: str) -> datetime:
    """The start of a local day, in UTC."""
    return datetime.combine(day, time(), ZoneInfo(zone)).astimezone(UTC)


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + count * DAY for count in range((last - first).days + 1)]


def spans(plant: Plant, first: date, last: date) -> Iterator[tuple[date, date]]:
    """The first and last day of each piece: calendar weeks, or days for a large plant."""
    length = 7 if len(plant.inverters) <= _MOST_INVERTERS_FOR_A_WEEK else 1
    start = first - first.weekday() % length * DAY
    while start <= last:
        yield start, start + (length - 1) * DAY
        start += length * DAY


def span_name(source_name: str, first: date, last: date) -> str:
    return f"{source_name}, {first}" + f" to {last}" * (last > first)


def as_parquet(table: pa.Table) -> bytes:
    """Rows as a piece's content, so that a source's settings apply to them as to a file."""
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="none")  # Compressed, it might look like a bomb.
    return sink.getvalue().to_pybytes()
