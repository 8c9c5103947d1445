"""The raw partitions: every file's rows as read, in the order in which they arrived."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.merge import signal_order
from heliowatch.ingest.partition import (
    TEXT,
    coded,
    day_slices,
    day_tables,
    digest,
    local_days,
    row_hashes,
)
from heliowatch.storage.lake import Lake, concatenate

_LABELS = ["timestamp", "device", "source", "file"]


@dataclass(frozen=True)
class Arrival:
    """New rows of one file, and which of its stored rows they replace."""

    file: str
    source: str
    rows: pa.Table
    days: set[date] = field(default_factory=set)
    """The days on which its stored rows within `span` are replaced."""
    span: tuple[datetime, datetime] | None = None
    """None to add the rows and replace nothing."""


def store(lake: Lake, plant: Plant, arrivals: Sequence[Arrival]) -> dict[date, str]:
    """Write the days that the arrivals touch, and return their digests.

    A row that a file delivers again unchanged keeps its place, so a rolling export does not
    undo a correction that came between.
    """
    if not arrivals:
        return {}
    rows = concatenate(map(_labelled, arrivals))
    days = local_days(rows["timestamp"], plant.timezone)
    touched = set(np.unique(days).tolist()).union(*(each.days for each in arrivals))
    old = concatenate(lake.tables("raw", plant.id, touched).values())
    stored: dict[str, np.ndarray] = {}
    if len(old):
        rows = concatenate([old, rows])
        days = np.concatenate([local_days(old["timestamp"], plant.timezone), days])
        codes, names = coded(old["file"])
        by_file = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        stored = dict(zip(names, by_file, strict=True))
    hashes = row_hashes(rows)
    kept = np.ones(len(rows), bool)
    start = len(old)
    for each in arrivals:
        fresh = np.arange(start, start := start + len(each.rows))
        if (own := stored.get(each.file)) is None:
            continue
        kept[fresh] = ~np.isin(hashes[fresh], hashes[own])
        if each.span:
            times = old["timestamp"].take(own).to_numpy()
            first, last = (pd.Timestamp(end).to_datetime64() for end in each.span)
            own = own[(times >= first) & (times <= last)]
            own = own[np.isin(days[own], np.array([*each.days], "datetime64[D]"))]
            kept[own] = np.isin(hashes[own], hashes[fresh])
    order = np.flatnonzero(kept)[np.argsort(days[kept], kind="stable")]
    slices, hashes = day_slices(days[order]), hashes[order]
    signals = signal_order(set(rows.column_names) - set(_LABELS))
    tables = day_tables(rows.select(_LABELS + signals).take(order), slices) if slices else {}
    lake.write("raw", plant.id, tables | dict.fromkeys(touched - set(slices), pa.table({})))
    return {day: digest(hashes[slices.get(day, slice(0))]) for day in sorted(touched)}


def _labelled(arrival: Arrival) -> pa.Table:
    rows = arrival.rows
    for name, text in ("source", arrival.source), ("file", arrival.file):
        rows = rows.append_column(name, pa.repeat(pa.scalar(text, TEXT), len(rows)))
    return rows
