"""Samples cut into local days, and told apart by their content.

The work is done on Arrow tables, since pandas costs more for each call than a day's rows do.
"""

import hashlib
import zlib
from datetime import date, datetime
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.util import hash_array

from heliowatch.domain.readings import seconds_of
from heliowatch.domain.signals import STATUS, describe
from heliowatch.ingest.timestamps.steps import DAY

Samples: TypeAlias = pd.DataFrame | pa.Table
TIME, TEXT = pa.timestamp("us", "UTC"), pa.large_string()


def as_table(samples: Samples) -> pa.Table:
    """With null for NaN, and one type for all times and one for all text."""
    if isinstance(samples, pa.Table):
        return samples
    return pa.table({name: _as_array(column) for name, column in samples.items()})


def _as_array(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "M":
        return pa.array(column.to_numpy("datetime64[us]").view(np.int64), TIME)
    if column.dtype.kind in "OT":
        return pa.array(column.array, from_pandas=True).cast(TEXT)
    return pa.array(column.to_numpy(float, na_value=np.nan), from_pandas=True)


def epoch_seconds(timestamps: pd.Series | pa.ChunkedArray) -> np.ndarray:
    if isinstance(timestamps, pd.Series):
        return seconds_of(timestamps)
    return timestamps.to_numpy().astype("datetime64[s]").view(np.int64)


def coded(texts: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each row's place among the distinct texts, which are sorted; -1 for null."""
    distinct = pc.unique(texts).drop_null()
    distinct = distinct.take(pc.sort_indices(distinct))
    return pc.index_in(texts, distinct).fill_null(-1).to_numpy(), distinct.to_pylist()


def local_days(timestamps: pd.Series | pa.ChunkedArray, zone: str) -> np.ndarray:
    """Each time's day in the zone, as datetime64[D]."""
    seconds = epoch_seconds(timestamps)
    if len(seconds) and 0 < seconds.min() < 2**32 and np.ptp(seconds) < 3 * DAY:
        # No clock changes twice in so short a time.
        first, last = (
            datetime.fromtimestamp(int(end), ZoneInfo(zone)).utcoffset()
            for end in (seconds.min(), seconds.max())
        )
        if first is not None and first == last:
            return ((seconds + int(first.total_seconds())) // DAY).astype("datetime64[D]")
    codes, distinct = pd.factorize(seconds)
    moments = pd.DatetimeIndex(distinct.astype("datetime64[s]"), tz="UTC")
    return moments.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")[codes]


def day_slices(days: np.ndarray) -> dict[date, slice]:
    """The rows of each day, where they are sorted by day."""
    distinct, starts = np.unique(days, return_index=True)
    return dict(zip(distinct.tolist(), map(slice, starts, [*starts[1:], len(days)]), strict=False))


def row_hashes(samples: Samples) -> np.ndarray:
    """A uint64 for each row's time, device and values. An empty column makes no difference."""
    table = as_table(samples)
    hashes = hash_array(epoch_seconds(table["timestamp"])) ^ _text_hashes(table["device"])
    for name in filter(describe, table.column_names):
        if name == STATUS:
            bits, known = _text_hashes(table[name]), table[name].is_valid().to_numpy()
        else:
            values = table[name].to_numpy().astype(float, copy=False)
            bits, known = values.view(np.uint64), ~np.isnan(values)
        hashes += hash_array(bits + np.uint64(zlib.crc32(name.encode()))) * known
    return hash_array(hashes)


def _text_hashes(texts: pa.ChunkedArray) -> np.ndarray:
    codes, distinct = coded(texts)
    return hash_array(np.array([*distinct, ""], object), categorize=False)[codes]


def has_values(samples: pa.Table) -> np.ndarray:
    """True in the rows in which some signal is known."""
    found = np.zeros(len(samples), bool)
    for name in filter(describe, samples.column_names):
        if not samples[name].null_count:
            return ~np.zeros_like(found)
        found |= samples[name].is_valid().to_numpy()
    return found


def day_digests(samples: pa.Table, zone: str) -> dict[str, str]:
    """A digest of each local day's rows, by its ISO date."""
    days = local_days(samples["timestamp"], zone)
    order = np.argsort(days, kind="stable")
    hashes = row_hashes(samples)[order]
    return {str(day): digest(hashes[rows]) for day, rows in day_slices(days[order]).items()}


def digest(content: bytes | np.ndarray) -> str:
    data = content if isinstance(content, bytes) else content.tobytes()
    return hashlib.sha256(data).hexdigest()[:16]


def rows_digest(rows: pa.Table) -> str:
    """What the manifest keeps of a day's rows."""
    return digest(row_hashes(rows) if len(rows) else b"")


def day_tables(table: pa.Table, slices: dict[date, slice]) -> dict[date, pa.Table]:
    """Each with the columns that have a value on that day, whatever the other days hold."""
    parts = {day: table[rows] for day, rows in slices.items()}
    return {
        day: part.select([n for n, column in enumerate(part) if column.null_count < len(part)])
        for day, part in parts.items()
    }
