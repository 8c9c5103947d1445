"""How a file's rows join the stored rows of a day. This is the one place where a value can go.

A value is replaced only by one for the same device, time and signal, or by the same row read with
corrected settings. A row that a file no longer has stays.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.signals import describe
from heliowatch.ingest.partition import TEXT, coded, has_values, row_hashes
from heliowatch.storage.lake import concatenate

LABELS = ["timestamp", "device", "source", "file", "settings", "modified"]
RECOVERED = "(recovered)"
"""In place of a file's name, on rows that were rebuilt from validated samples."""


@dataclass(frozen=True)
class Arrival:
    """Rows of one file."""

    file: str
    source: str
    rows: pa.Table
    modified: float
    """Where files overlap, the one that was modified last wins."""
    settings: str = ""
    """A digest of the settings with which it was read."""
    misread: pa.Table | None = None
    """The same rows as earlier settings read them: at other times, or under other names."""


def join(stored: pa.Table, arrival: Arrival, is_gone: Callable[[str], bool]) -> pa.Table:
    """A day's rows with the arrival's for that day, in rising order of precedence.

    A row that comes again unchanged keeps its place. So neither a rolling export nor one that was
    moved to an archive undoes a correction that came in between.
    """
    fresh = arrival.rows
    if len(stored):
        stored = _with_labels(stored)
        codes, files = coded(stored["file"])

        def of_files(test: Callable[[str], bool]) -> np.ndarray:
            return np.array([*map(test, files), False])[codes]

        own, recovered = of_files(arrival.file.__eq__), of_files(RECOVERED.__eq__)
        same_source = _equals(stored["source"], arrival.source)
        adopted = own | recovered | (same_source & of_files(is_gone))
        copied = of_files(lambda file: _stem(file) == _stem(arrival.file))
        before, now = row_hashes(stored), row_hashes(fresh)
        repeated = (adopted | copied) & np.isin(before, now)
        stored = _blank(stored, own & ~repeated, fresh)
        if arrival.misread is not None:
            twins = same_source & np.isin(before, row_hashes(arrival.misread))
            outdated = ~repeated & ~_equals(stored["settings"], arrival.settings)
            stored = _blank(stored, (own | recovered | twins) & outdated, arrival.misread)
        for name, text in _origin(arrival).items():
            stored = _replace(stored, name, pc.if_else(adopted & repeated, text, stored[name]))
        stored = stored.filter(has_values(stored) | repeated)
        fresh = fresh.filter(~np.isin(now, before[repeated]))
    for name, value in (_origin(arrival) | {"modified": pa.scalar(arrival.modified + 0.0)}).items():
        fresh = fresh.append_column(name, pa.repeat(value, len(fresh)))
    return by_precedence(concatenate([stored, fresh])) if len(stored) else fresh


def by_precedence(rows: pa.Table) -> pa.Table:
    if not len(rows):
        return rows
    rows = _with_labels(rows)
    return rows.take(np.argsort(rows["modified"].fill_null(0).to_numpy(), kind="stable"))


def with_current_ids(rows: pa.Table, current_ids: Mapping[str, str]) -> pa.Table:
    """Rows of a renamed inverter count for its present id."""
    if not current_ids or not len(rows):
        return rows
    codes, names = coded(rows["device"])
    return _replace(
        rows, "device", pa.array([current_ids.get(n, n) for n in names], TEXT).take(codes)
    )


def _blank(stored: pa.Table, chosen: np.ndarray, rows: pa.Table) -> pa.Table:
    """Without those values of the `chosen` rows that `rows` has by device, time and signal."""
    if not chosen.any() or not len(rows):
        return stored
    old, new = (row_hashes(table.select(["timestamp", "device"])) for table in (stored, rows))
    shared = np.isin(old, new) & chosen
    for name in filter(describe, {*stored.column_names} & {*rows.column_names}):
        given = shared
        if rows[name].null_count:
            given = shared & np.isin(old, new[rows[name].is_valid().to_numpy()])
        nothing = pa.scalar(None, stored[name].type)
        stored = _replace(stored, name, pc.if_else(given, nothing, stored[name]))
    return stored


def _origin(arrival: Arrival) -> dict[str, pa.Scalar]:
    return {
        name: pa.scalar(getattr(arrival, name), TEXT) for name in ("source", "file", "settings")
    }


def _with_labels(rows: pa.Table) -> pa.Table:
    """Lake format 1 kept neither of these."""
    for name, kind in ("settings", TEXT), ("modified", pa.float64()):
        if name not in rows.column_names:
            rows = rows.append_column(name, pa.nulls(len(rows), kind))
    return rows


def _equals(texts: pa.ChunkedArray, text: str) -> np.ndarray:
    return pc.equal(texts, text).fill_null(False).to_numpy()


def _replace(rows: pa.Table, name: str, column: pa.Array | pa.ChunkedArray) -> pa.Table:
    return rows.set_column(rows.column_names.index(name), name, column)


def _stem(file: str) -> str:
    """The same in an archive folder, and once it is compressed."""
    name = file.rpartition("/")[2]
    return name.removesuffix(".gz").removesuffix(".zip")
