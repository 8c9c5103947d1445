"""A query on any database that Airflow has a hook for, as a source."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from heliowatch.fleet import Plant, Source
from heliowatch.fleet.queries import parameters_in
from heliowatch.ingest import limits
from heliowatch.sources.access import Access, Sessions
from heliowatch.sources.contract import (
    DAY,
    Chunk,
    Database,
    Listing,
    Period,
    Piece,
    QueryFailed,
    QueryTimedOut,
    Unavailable,
    as_parquet,
    midnight,
    span_name,
    spans,
)

HISTORY_DAYS = 400
"""Models learn from the last year."""
LATE_DAYS = 7
CHUNK_ROWS = 20_000
_MOST_TIMEOUTS = 3
"""After so many plants in a row, the others do not wait for the same query."""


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
        return partial(read, source, access, plant.id, *times)

    if not {"start", "end"} <= parameters_in(str(source.sql)):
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


def read(
    source: Source, access: Access, plant: str, start: datetime, end: datetime
) -> bytes | None:
    """A plant's rows of that time as Parquet; None if there are none."""
    table = query(source, access, {"plant": plant, "start": start, "end": end})
    return as_parquet(table) if len(table) else None


def query(
    source: Source, access: Sessions, parameters: Mapping[str, object], most: int | None = None
) -> pa.Table:
    """The rows of a source's query, or only the first `most`. Nothing is committed."""
    conn_id, sql = str(source.conn_id), str(source.sql)
    server, same_query = ("sql", conn_id), (conn_id, sql)

    def connect() -> closing[Database]:
        access.login(conn_id)
        return closing(access.connections.database(conn_id))

    def run(database: Database) -> pa.Table:
        return database.query(sql, parameters, most or CHUNK_ROWS, partial(_table, most))

    if access.failures[same_query] >= _MOST_TIMEOUTS:
        raise Unavailable(
            f"{source.name}: the query was not run, since it did not finish for the last "
            f"{_MOST_TIMEOUTS} plants. Check whether its table is locked."
        )
    try:
        table = access.use(source.name, server, connect, run)
    except QueryTimedOut as error:
        access.failures[same_query] += 1
        access.drop(server)
        raise Unavailable(f"{source.name}: {error}") from None
    except QueryFailed as error:
        raise Unavailable(
            f"{source.name}: the query failed: {access.reason(error.__cause__ or error)} Check the "
            "source's `sql`, and the rights of its connection."
        ) from None
    if most:
        access.drop(server)  # Some drivers take no query while rows are unread.
    access.failures[same_query] = 0
    return table


def _table(most: int | None, chunks: Iterator[Chunk]) -> pa.Table:
    columns: dict[str, list[pa.Array]] = {}
    count = 0
    for chunk in islice(chunks, 1 if most else None):
        limits.check_shape(count := count + max(map(len, chunk.values())), len(chunk))
        for name, cells in chunk.items():
            columns.setdefault(name, []).append(_as_array(cells))
    return pa.table({name: _joined(parts) for name, parts in columns.items()})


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
