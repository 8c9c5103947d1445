"""Samples cut into local days, and told apart by their content."""

import hashlib
import zlib
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.signals import STATUS, describe, is_auxiliary

_MARK = "2:"


def local_days(timestamps: pd.Series, zone: str) -> np.ndarray:
    """As datetime64[D]."""
    codes, distinct = pd.factorize(timestamps)
    local = pd.DatetimeIndex(distinct).tz_convert(zone).tz_localize(None)
    return local.to_numpy().astype("datetime64[D]")[codes]


def day_slices(days: np.ndarray) -> dict[date, slice]:
    """The rows of each day, where they are sorted by day."""
    distinct, starts = np.unique(days, return_index=True)
    return dict(zip(distinct.tolist(), map(slice, starts, [*starts[1:], len(days)]), strict=False))


def row_hashes(samples: pd.DataFrame) -> np.ndarray:
    """Of each row's time, device and values. An empty column makes no difference."""
    codes, devices = pd.factorize(samples["device"])
    named = pd.util.hash_array(np.asarray(devices, dtype=object))[codes]
    hashes = pd.util.hash_array(pd.DatetimeIndex(samples["timestamp"]).as_unit("s").asi8) ^ named
    for name in filter(describe, samples.columns):
        if name == STATUS:
            bits = pd.util.hash_array(samples[name].to_numpy(object, na_value=""))
        else:
            bits = samples[name].to_numpy(float).view(np.uint64)
        salted = bits + np.uint64(zlib.crc32(name.encode()))
        hashes += pd.util.hash_array(salted) * samples[name].notna().to_numpy()
    return pd.util.hash_array(hashes)


def compare_days(
    samples: pd.DataFrame, zone: str, before: Mapping[str, str]
) -> tuple[dict[str, str], set[str]]:
    """A digest of each local day, and the days whose digests differ from `before`.

    Release 1.0.0 read no auxiliary signals, and its digests lack the mark. Those are compared
    without them, or a file that grows would have its whole history scanned again.
    """
    now = {day: _MARK + value for day, value in _day_digests(samples, zone).items()}
    plain: dict[str, str] = {}
    if not all(value.startswith(_MARK) for value in before.values()):
        measured = [name for name in samples if describe(name) and not is_auxiliary(name)]
        rows = samples[["timestamp", "device", *measured]].dropna(how="all", subset=measured)
        plain = _day_digests(rows, zone)
    days = {*now, *before}
    return now, {d for d in days if before.get(d, "") not in (now.get(d), plain.get(d))}


def _day_digests(samples: pd.DataFrame, zone: str) -> dict[str, str]:
    days = local_days(samples["timestamp"], zone)
    order = np.argsort(days, kind="stable")
    hashes = row_hashes(samples)[order]
    return {str(day): digest(hashes[rows]) for day, rows in day_slices(days[order]).items()}


def digest(content: bytes | np.ndarray) -> str:
    data = content if isinstance(content, bytes) else content.tobytes()
    return hashlib.sha256(data).hexdigest()[:16]


def day_tables(samples: pd.DataFrame, slices: dict[date, slice]) -> dict[date, pa.Table]:
    """Each with the columns that have a value on that day, whatever the other days hold."""
    table = pa.Table.from_pandas(samples, preserve_index=False, nthreads=1)
    table = table.replace_schema_metadata()
    parts = {day: table[rows] for day, rows in slices.items()}
    return {
        day: part.select([n for n, column in enumerate(part) if column.null_count < len(part)])
        for day, part in parts.items()
    }
