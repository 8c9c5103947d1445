"""The raw partitions: every file's rows as read, in the order in which they arrived."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.merge import signal_order
from heliowatch.ingest.partition import day_slices, day_tables, digest, local_days, row_hashes
from heliowatch.storage.lake import Lake

_LABELS = ["timestamp", "device", "source", "file"]


@dataclass(frozen=True)
class Arrival:
    """New rows of one file, and which of its stored rows they replace."""

    file: str
    source: str
    rows: pd.DataFrame
    days: set[date] = field(default_factory=set)
    """The days on which its stored rows within `span` are replaced."""
    span: tuple[pd.Timestamp, pd.Timestamp] | None = None
    """None to add the rows and replace nothing."""


def store(lake: Lake, plant: Plant, arrivals: Sequence[Arrival]) -> dict[date, str]:
    """Write the days that the arrivals touch, and return their digests.

    A row that a file delivers again unchanged keeps its place, so a rolling export does not
    undo a correction that came between.
    """
    if not arrivals:
        return {}
    new = [each.rows.assign(source=each.source, file=each.file) for each in arrivals]
    rows = pd.concat(new, ignore_index=True)
    days = local_days(rows["timestamp"], plant.timezone)
    touched = set(np.unique(days).tolist()).union(*(each.days for each in arrivals))
    old = lake.read("raw", plant.id, touched)
    if len(old):
        rows = pd.concat([old, rows], ignore_index=True)
        days = np.concatenate([local_days(old["timestamp"], plant.timezone), days])
    hashes = row_hashes(rows)
    kept = np.ones(len(rows), bool)
    stored = old.groupby("file").indices if len(old) else {}
    start = len(old)
    for each in arrivals:
        fresh = np.arange(start, start := start + len(each.rows))
        own = stored.get(each.file, fresh[:0])
        kept[fresh] = ~np.isin(hashes[fresh], hashes[own])
        if len(own) and each.span:
            own = own[old["timestamp"].iloc[own].between(*each.span).to_numpy()]
            own = own[np.isin(days[own], np.array([*each.days], "datetime64[D]"))]
            kept[own] = np.isin(hashes[own], hashes[fresh])
    order = np.flatnonzero(kept)[np.argsort(days[kept], kind="stable")]
    slices, hashes = day_slices(days[order]), hashes[order]
    columns = _LABELS + signal_order(set(rows.columns) - set(_LABELS))
    emptied = touched - set(slices)
    lake.write(
        "raw",
        plant.id,
        day_tables(rows[columns].take(order), slices) | dict.fromkeys(emptied, pa.table({})),
    )
    return {day: digest(hashes[slices.get(day, slice(0))]) for day in sorted(touched)}
