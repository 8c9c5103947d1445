"""A query on any database that Airflow has a hook for, as a source."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, text
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.fleet import Plant, Source
from heliowatch.fleet.queries import bindable
from heliowatch.ingest import limits
from heliowatch.sources.access import Access, Sessions
from heliowatch.sources.contract import (
    DAY,
    Listing,
    Period,
    Piece,
    Unavailable,
    as_parquet,
    midnight,
    span_name,
    spans,
)
from heliowatch.util.errors import HeliowatchError

HISTORY_DAYS = 400
"""Models learn from the last year."""
LATE_DAYS = 7
CHUNK_ROWS = 20_000
_UTC_SESSION = {"postgresql": "SET LOCAL TIME ZONE 'UTC'"}
"""Or a column without a zone would be compared with `:start` in the server's zone."""


class _Refused(HeliowatchError):
    """The database is there, but did not run the query."""


def list_pieces(
    source: Source, plant: Plant, period: Period, known: dict[str, str], access: Access
) -> Listing:
    """A piece's version is the last day of the run that read it."""
    history = HISTORY_DAYS if source.history_days is None else source.history_days
    late = (LATE_DAYS if source.late_days is None else source.late_days) * DAY
    # A query may filter a column of local times, which reaches up to 14 hours further.
    first, last = period.first - history * DAY, period.last + DAY
    version = f"{period.last} {time.time_ns()}"

    def is_due(name: str, start: date, end: date) -> bool:
        if name not in known or (period.is_replay and end >= period.first):
            return True
        return _read_up_to(known[name]) < end + late or end >= period.last

    def reader(start: date, end: date) -> Any:
        times = midnight(start, plant.timezone), midnight(end + DAY, plant.timezone)
        return partial(_read, source, access, plant.id, *times)

    if not {"start", "end"} <= bindable(str(source.sql))[1]:
        if source.name in known and not period.is_replay:
            first = min(period.first, _read_up_to(known[source.name]) - late)
        return Listing([Piece(source.name, version, 0, reader(first, last))])
    pieces = []
    for start, end in spans(plant, first, last):
        name = span_name(source.name, start, end)
        stated = version if is_due(name, start, end) else known[name]
        pieces.append(Piece(name, stated, 0, reader(start, end)))
    return Listing(pieces)


def _read_up_to(version: str) -> date:
    return date.fromisoformat(version.partition(" ")[0])


def _read(
    source: Source, access: Access, plant: str, start: datetime, end: datetime
) -> bytes | None:
    table = query(source, access, {"plant": plant, "start": start, "end": end})
    return as_parquet(table) if len(table) else None


def query(
    source: Source, access: Sessions, parameters: Mapping[str, object], most: int | None = None
) -> pa.Table:
    """The rows of a source's query, or only the first `most`. Nothing is committed."""
    conn_id = str(source.conn_id)

    @contextmanager
    def connect() -> Iterator[Connection]:
        access.login(conn_id)
        engine = access.connections.engine(conn_id)
        try:
            with engine.connect() as connection:
                yield connection
        finally:
            engine.dispose()

    try:
        action = partial(_run, str(source.sql), parameters, most, access)
        return access.use(source.name, ("sql", conn_id), connect, action)
    except _Refused as error:
        raise Unavailable(f"{source.name}: {error}") from None


def _run(
    sql: str,
    parameters: Mapping[str, object],
    most: int | None,
    access: Sessions,
    connection: Connection,
) -> pa.Table:
    statement, names = bindable(sql)
    dialect = connection.dialect.name
    bound = {name: _bound(parameters[name], dialect) for name in names}
    try:
        if dialect in _UTC_SESSION:
            connection.exec_driver_sql(_UTC_SESSION[dialect])
        streamed = {"stream_results": True, "max_row_buffer": CHUNK_ROWS}
        with connection.execute(text(statement), bound, execution_options=streamed) as result:
            headers = list(result.keys())
            columns: list[list[pa.Array]] = [[] for _ in headers]
            count = 0
            for rows in islice(result.partitions(most or CHUNK_ROWS), 1 if most else None):
                limits.check_shape(count := count + len(rows), len(headers))
                for chunks, cells in zip(columns, zip(*rows, strict=True), strict=True):
                    chunks.append(_as_array(cells))
    except SQLAlchemyError as error:
        if getattr(error, "connection_invalidated", False):
            raise
        raise _Refused(
            f"the query failed: {access.reason(error)} Check the source's `sql`, and the rights "
            "of its connection."
        ) from None
    finally:
        connection.rollback()
    # A join may give two columns one name; the first counts.
    named = {name: _joined(columns[headers.index(name)]) for name in headers}
    return pa.table(named)


def _bound(value: object, dialect: str) -> object:
    """SQLite keeps times as text, and most drivers other than PostgreSQL's drop a zone."""
    if not isinstance(value, datetime) or dialect == "postgresql":
        return value
    return f"{value:%Y-%m-%d %H:%M:%S}" if dialect == "sqlite" else value.replace(tzinfo=None)


def _as_array(cells: Sequence[Any]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if Decimal in kinds and kinds <= {Decimal, float, int}:
        return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())
    if kinds <= {float, int} or kinds in ({str}, {datetime}):
        try:
            return pa.array(cells)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array([None if cell is None else _as_text(cell) for cell in cells], pa.string())


def _as_text(cell: object) -> str:
    # Among text, 1.234 could pass for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell)) if isinstance(cell, float) else str(cell)


def _joined(chunks: list[pa.Array]) -> pa.ChunkedArray:
    """SQLite lets a column's type change from row to row."""
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) > 1 and kinds != {pa.int64(), pa.float64()}:
        cells = ([None if c is None else _as_text(c) for c in one.to_pylist()] for one in chunks)
        return pa.chunked_array(list(cells), pa.string())
    kind = kinds.pop() if len(kinds) == 1 else pa.float64()
    return pa.chunked_array([chunk.cast(kind, safe=False) for chunk in chunks], kind)
