"""Reading those of a source's files that are new or changed."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.fleet import Plant, Source
from heliowatch.ingest import Export, read_export
from heliowatch.ingest.export import common_order
from heliowatch.ingest.fleet_names import with_fleet_names
from heliowatch.ingest.partition import TIME, as_table, digest, local_days
from heliowatch.ingest.timestamps.days import AmbiguousDates
from heliowatch.pipeline.nightly.ingest.arrivals import Arrival
from heliowatch.pipeline.stage import explain
from heliowatch.sources.contract import DAY, Unavailable
from heliowatch.storage.lake import concatenate
from heliowatch.storage.records.files import SeenFile
from heliowatch.upgrade.digests import compare_days
from heliowatch.util.errors import HeliowatchError, NeedsRepair

Change = tuple[SeenFile, Arrival | None]
_WHERE_AND_WHEN = {"path", "conn_id", "history_days", "late_days"}
"""Settings that do not change how a piece is read."""


class Found(NamedTuple):
    """A source's `Piece`, and the key under which it is remembered."""

    name: str
    version: str
    modified: float
    read: Callable[[], bytes | None]
    key: str
    read_with: Collection[str] = ()
    """The settings of every source that lists this piece, as JSON."""


class Past(NamedTuple):
    """What a plant's store remembers."""

    settings: Callable[[str], str | None]
    """A source's settings as JSON, by their digest."""
    rows: Callable[[list[date]], pa.Table]
    """The raw rows of some days."""


class SourceReader:
    def __init__(self, plant: Plant, source: Source, past: Past) -> None:
        self.plant, self._past = plant, past
        zone = source.timezone or ("UTC" if source.sql else plant.timezone)
        self._source = source.model_copy(update={"timezone": zone})
        given = self._source.model_dump_json(exclude=_WHERE_AND_WHEN, exclude_defaults=True)
        names = sorted({*plant.inverter_ids, *(i.sensor or "" for i in plant.inverters)})
        self.given, self.settings = given, digest(f"{given} {plant.timezone} {names}".encode())
        """The settings that decide how a file is read: as JSON, and as a digest with the ids."""
        self._seen: Mapping[str, SeenFile] = {}
        self._orders: set[bool | None] = set()

    def stamp(self, file: Found) -> str:
        return f"{file.version} {self.settings}"

    def versions(self, stamps: Mapping[str, str]) -> dict[str, str]:
        """Of the pieces that were read with the present settings."""
        end = f" {self.settings}"
        return {
            key: stamp.removesuffix(end) for key, stamp in stamps.items() if stamp.endswith(end)
        }

    def changes(self, files: Sequence[Found], seen: Mapping[str, SeenFile]) -> Iterator[Change]:
        """`seen` has what is remembered of these files and their neighbours.

        What a file gave before stays if it cannot be read now.
        """
        self._seen = seen
        self._orders = {entry.details.get("day_first") for entry in seen.values()}
        doubted: list[tuple[Found, AmbiguousDates, str]] = []
        for file in files:
            try:
                yield self._read(file, common_order([*self._orders], []))
            except Exception as error:  # Whatever a file holds, the others are read.
                if isinstance(error.__cause__, AmbiguousDates):
                    doubted.append((file, error.__cause__, str(error)))
                else:
                    yield self._failed(file, error)
        order = common_order([*self._orders], [doubt for _, doubt, _ in doubted])
        for file, _, message in doubted:
            try:
                if order is None:
                    raise HeliowatchError(message)
                yield self._read(file, order)
            except Exception as error:
                yield self._failed(file, error)

    def _before(self, file: Found) -> SeenFile:
        return self._seen.get(file.key) or SeenFile(file.key, "")

    def _failed(self, file: Found, error: Exception) -> Change:
        if isinstance(error, Unavailable | NeedsRepair | MemoryError):
            raise error
        problem = explain(error)
        problem = problem if problem.startswith(file.name) else f"{file.name}: {problem}"
        return replace(self._before(file), stamp=self.stamp(file), problem=problem), None

    def _read(self, file: Found, day_first: bool | None) -> Change:
        before, data = self._before(file), file.read()
        if data is None:
            return replace(before, stamp=self.stamp(file), problem=""), None
        content = f"{digest(data)} {self.settings}"
        if content == before.details.get("content") and not before.problem:
            return replace(before, stamp=self.stamp(file)), None
        export = read_export(data, file.name, self._source, day_first=day_first)
        if export.coarse:
            raise HeliowatchError(
                "has steps of over an hour, which cannot be scanned. Export it with finer steps, "
                "or leave it out of the source's `path`."
            )
        self._orders.add(export.day_first)
        arrival, details = self._compare(export, data, file)
        order = day_first if export.day_first is None else export.day_first
        details |= {"content": content, "day_first": order, "modified": file.modified}
        details |= {"losses": export.losses[:3]} if export.losses else {}
        details["units"] = {signal: astuple(unit) for signal, unit in export.units.items()}
        problem = f"{file.name}: ends in the middle of a row. It may still be being written."
        entry = SeenFile(before.path, self.stamp(file), problem * export.cut_short, details)
        return entry, arrival

    def _compare(self, export: Export, data: bytes, file: Found) -> tuple[Arrival, dict]:
        """Only the days that differ from the file's last version are delivered."""
        before, zone = self._before(file).details, self.plant.timezone
        as_named = as_table(export.samples)
        samples = with_fleet_names(as_named, self.plant, file.name)
        days, changed = compare_days(samples, zone, before.get("days", {}))
        details: dict[str, Any] = {"days": days}
        source = self._source.name
        earlier = {one for one, its in before.get("earlier", {}).items() if its == source}
        earlier = {*earlier, before.get("content", "").partition(" ")[2]} - {"", self.settings}
        misread = None
        if earlier:
            each = (self._misread(one, data, file, as_named, set(days)) for one in sorted(earlier))
            misread = concatenate(rows for rows in each if rows is not None)
            # The rows that it still lacks are yet to be corrected.
            details |= (
                {"earlier": dict.fromkeys(sorted(earlier), source)} if export.cut_short else {}
            )
        elif not changed.issuperset(days):
            wanted = np.array([*changed], "datetime64[D]")
            samples = samples.filter(np.isin(local_days(samples["timestamp"], zone), wanted))
        return Arrival(file.key, source, samples, file.modified, self.settings, misread), details

    def _misread(
        self, earlier: str, data: bytes, file: Found, as_named: pa.Table, days: set[str]
    ) -> pa.Table | None:
        """What the `earlier` settings made of the rows that the file has now."""
        before, settings = self._before(file).details, self._past.settings(earlier)
        if settings is None:
            return self._last_version(before, digest(data), file, days)
        if settings == self.given:
            return as_named  # Only the plant's ids have changed.
        if settings in file.read_with:
            return None  # Two sources of one file have changed places, and neither misread it.
        where = self._source.model_dump(include=_WHERE_AND_WHEN, exclude_defaults=True)
        source = Source.model_validate(json.loads(settings) | where)
        try:
            export = read_export(data, file.name, source, day_first=before.get("day_first"))
        except HeliowatchError:
            return None
        rows = as_table(export.samples)
        return concatenate([rows, with_fleet_names(rows, self.plant, file.name)])

    def _last_version(
        self, before: Mapping[str, Any], content: str, file: Found, days: set[str]
    ) -> pa.Table | None:
        """Releases before 1.2 kept no settings, but the days and the span of each file.

        Of a file that has changed as well, only the days that it surely still has whole are taken.
        """
        if "span" not in before:
            return None
        taken, now = ([*map(date.fromisoformat, texts)] for texts in (before["days"], days))
        if not before["content"].startswith(content):
            taken = [day for day in taken if {day - DAY, day, day + DAY}.issubset(now)]
        rows = self._past.rows(sorted(taken))
        if not len(rows):
            return None
        first, last = (pa.scalar(pd.Timestamp(end), TIME) for end in before["span"])
        times = pc.field("timestamp")
        return rows.filter((pc.field("file") == file.key) & (times >= first) & (times <= last))
