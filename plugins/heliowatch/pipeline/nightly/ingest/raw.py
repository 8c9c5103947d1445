"""A plant's raw partitions: every row as it was read, with the file that it came from."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from heliowatch.fleet import Plant
from heliowatch.ingest.merge import signal_order
from heliowatch.ingest.partition import (
    day_slices,
    day_tables,
    local_days,
    rows_digest,
)
from heliowatch.pipeline.nightly.ingest.arrivals import LABELS, Arrival, join, with_current_ids
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.lake import Lake, concatenate
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import manifest
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.errors import NeedsRepair
from heliowatch.util.watchdog import made_progress

_ROWS_AT_ONCE = 200_000
_MOST_DAYS_AT_ONCE = 32


class RawDays:
    """Changes a plant's raw days under its lease."""

    def __init__(self, workspace: Workspace, plant: Plant, lease: Lease) -> None:
        self._workspace, self._plant, self._lease = workspace, plant, lease
        self._entries: dict[date, Entry] = {}

    def add(
        self, arrivals: Sequence[Arrival], is_gone: Callable[[str], bool] = lambda _: False
    ) -> dict[date, str]:
        """Write the days that they touch. Returns the digests for `manifest.mark_ingested`."""
        by_day = defaultdict(list)
        for arrival in arrivals:
            rows = self._by_day(arrival.rows)
            misread = {} if arrival.misread is None else self._by_day(arrival.misread)
            for day in {*rows, *misread}:
                own = rows.get(day, arrival.rows[:0])
                by_day[day].append(replace(arrival, rows=own, misread=misread.get(day)))
        digests: dict[date, str] = {}
        for portion in self.read(sorted(by_day)):
            for day in portion:
                for arrival in by_day.pop(day):
                    portion[day] = join(portion[day], arrival, is_gone)
            digests |= self.write(portion)
        return digests

    def read(self, days: Sequence[date]) -> Iterator[dict[date, pa.Table]]:
        """Those days, in order and a few at a time."""
        if not days:
            return
        with self._workspace.db.read() as connection:
            self._entries |= manifest.entries(connection, self._plant.id, days[0], days[-1])
        wanted = {day: self._entries.get(day, Entry()) for day in days}
        yield from verified_days(self._workspace.lake, self._plant, wanted)

    def write(self, days: Mapping[date, pa.Table]) -> dict[date, str]:
        """Replace days that `read` gave. Returns their digests."""
        digests = {day: rows_digest(rows) for day, rows in days.items()}
        stored = {day: self._entries.get(day, Entry()) for day in days}
        if changed := [d for d, e in stored.items() if e.has_raw_rows and e.ingested != digests[d]]:
            with self._lease.write() as connection:
                unsure = dict.fromkeys(changed, manifest.BEING_WRITTEN)
                manifest.mark_ingested(connection, self._plant.id, unsure)
        tables = {day: _tidy(day, rows) for day, rows in days.items()}
        self._workspace.lake.write("raw", self._plant.id, tables)
        return digests

    def _by_day(self, rows: pa.Table) -> dict[date, pa.Table]:
        if not len(rows):
            return {}
        rows = with_current_ids(rows, self._plant.current_ids)
        days = local_days(rows["timestamp"], self._plant.timezone)
        if (np.diff(days).astype(int) < 0).any():
            order = np.argsort(days, kind="stable")
            rows, days = rows.take(order), days[order]
        return {day: rows[own] for day, own in day_slices(days).items()}


def verified_days(
    lake: Lake, plant: Plant, entries: Mapping[date, Entry]
) -> Iterator[dict[date, pa.Table]]:
    """The days in portions that keep the memory small, under the inverters' present ids.

    A day that is missing, or is not the one in the database, never passes for its true rows.
    """
    waiting, size = list(entries), 1 if len(plant.inverters) > 20 else 4
    while waiting:
        days, waiting = waiting[:size], waiting[size:]
        made_progress()
        tables = lake.tables("raw", plant.id, days)
        for day in days:
            if problem := disagreement(entries[day], tables.get(day)):
                raise NeedsRepair(f"the raw rows of {day} {problem}.")
        largest = max(map(len, tables.values()), default=0)
        size = min(2 * size, _MOST_DAYS_AT_ONCE, max(1, _ROWS_AT_ONCE // max(largest, 1)))
        yield {
            day: with_current_ids(
                concatenate([tables[day]] if day in tables else []), plant.current_ids
            )
            for day in days
        }


def disagreement(entry: Entry, rows: pa.Table | None) -> str:
    """How a stored raw day differs from what the database says of it; empty if it does not."""
    if not entry.has_raw_rows:
        return ""
    if rows is None:
        return "are in the database but not in the lake"
    if entry.ingested not in (manifest.BEING_WRITTEN, rows_digest(rows)):
        return "in the lake are older or newer than those in the database"
    return ""


def _tidy(day: date, rows: pa.Table) -> pa.Table:
    """With the columns that have a value, in the usual order."""
    if not len(rows):
        return pa.table({})
    names = [name for name in LABELS if name in rows.column_names]
    names += signal_order(set(rows.column_names) - set(LABELS))
    return day_tables(rows.select(names), {day: slice(None)})[day]
