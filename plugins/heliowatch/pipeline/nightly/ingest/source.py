"""Reading those of a source's files that are new or changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from heliowatch.fleet import Plant, Source
from heliowatch.ingest import Export, read_export
from heliowatch.ingest.export import common_order
from heliowatch.ingest.fleet_names import with_fleet_names
from heliowatch.ingest.partition import as_table, compare_days, digest, local_days
from heliowatch.ingest.timestamps.days import AmbiguousDates
from heliowatch.pipeline.nightly.ingest.raw import Arrival
from heliowatch.pipeline.stage import explain
from heliowatch.sources.contract import Unavailable
from heliowatch.storage.records.files import SeenFile
from heliowatch.util.errors import HeliowatchError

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


class SourceReader:
    def __init__(self, plant: Plant, source: Source) -> None:
        self.plant = plant
        zone = source.timezone or ("UTC" if source.sql else plant.timezone)
        self._source = source.model_copy(update={"timezone": zone})
        given = self._source.model_dump_json(exclude=_WHERE_AND_WHEN, exclude_defaults=True)
        names = sorted({*plant.inverter_ids, *(i.sensor or "" for i in plant.inverters)})
        self._settings = digest(f"{given} {plant.timezone} {names}".encode())
        self._seen: Mapping[str, SeenFile] = {}
        self._orders: set[bool | None] = set()

    def stamp(self, file: Found) -> str:
        return f"{file.version} {self._settings}"

    def versions(self, stamps: Mapping[str, str]) -> dict[str, str]:
        """Of the pieces that were read with the present settings."""
        end = f" {self._settings}"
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
        if isinstance(error, Unavailable):
            raise error
        problem = explain(error)
        problem = problem if problem.startswith(file.name) else f"{file.name}: {problem}"
        return replace(self._before(file), stamp=self.stamp(file), problem=problem), None

    def _read(self, file: Found, day_first: bool | None) -> Change:
        before, data = self._before(file), file.read()
        if data is None:
            return replace(before, stamp=self.stamp(file), problem=""), None
        content = f"{digest(data)} {self._settings}"
        if content == before.details.get("content") and not before.problem:
            return replace(before, stamp=self.stamp(file)), None
        export = read_export(data, file.name, self._source, day_first=day_first)
        if export.coarse:
            raise HeliowatchError(
                "has steps of over an hour, which cannot be scanned. Export it with finer steps, "
                "or leave it out of the source's `path`."
            )
        self._orders.add(export.day_first)
        arrival, details = self._compare(export, before, file.name)
        order = day_first if export.day_first is None else export.day_first
        details |= {"content": content, "day_first": order}
        details |= {"losses": export.losses[:3]} if export.losses else {}
        details["units"] = {signal: astuple(unit) for signal, unit in export.units.items()}
        problem = f"{file.name}: ends in the middle of a row. It may still be being written."
        entry = SeenFile(before.path, self.stamp(file), problem * export.cut_short, details)
        return entry, arrival

    def _compare(self, export: Export, before: SeenFile, name: str) -> tuple[Arrival, dict]:
        """Only the days that differ from the file's last version are delivered."""
        samples = with_fleet_names(as_table(export.samples), self.plant, name)
        days = local_days(samples["timestamp"], self.plant.timezone)
        then = before.details.get("days", {})
        now, changed = compare_days(samples, self.plant.timezone, then)
        ends = pc.min_max(samples["timestamp"].cast("int64"))
        span = written = [pd.Timestamp(end, unit="us", tz="UTC") for end in ends.as_py().values()]
        if then and not before.details["content"].endswith(self._settings):
            # New settings may have moved the rows, and none may stay behind at its old time.
            moved = [*map(pd.Timestamp, before.details["span"]), *span]
            span, changed = [min(moved), max(moved)], {*now, *then}
        if export.cut_short:
            # What it still lacks is not gone. The whole file will be compared when it is there.
            now = dict.fromkeys(now | then, "")
        replaced = set(map(date.fromisoformat, changed))
        delivered = np.isin(days, np.array([*replaced], "datetime64[D]"))
        rows = samples if delivered.all() else samples.filter(delivered)
        details = {"days": now, "span": [moment.isoformat() for moment in written]}
        whole = None if export.cut_short else (span[0], span[1])
        return Arrival(before.path, self._source.name, rows, replaced, whole), details
