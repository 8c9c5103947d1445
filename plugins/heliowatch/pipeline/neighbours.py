"""Read the production of a plant's neighbours, and notice when it has changed.

Only their validated samples are used, so the order in which plants are scanned cannot matter.
"""

import logging
from collections import OrderedDict
from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from heliowatch.domain.readings import Readings, seconds_of
from heliowatch.expectation.reference.neighbours import production_of, with_neighbours
from heliowatch.fleet import Plant
from heliowatch.physics.grid import power_on_grid
from heliowatch.pipeline.samples import SampleFiles
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids.translation import current_rows
from heliowatch.storage.lake import to_frame
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)

_INVERTER_DAYS_AT_ONCE = 600
_COLUMNS = ("timestamp", "device", "power_ac")
_MOST_DAYS_KEPT = 40_000
"""About 50 MiB: a year of a hundred plants."""


class _Day(NamedTuple):
    digest: str
    """Of the samples that it was made from."""
    first_interval: int
    """In quarter hours since 1970."""
    production: np.ndarray


_read: WeakKeyDictionary[Workspace, OrderedDict[tuple[str, date], _Day]] = WeakKeyDictionary()
"""Plants that are scanned one after another mostly have the same neighbours."""


class Neighbourhood:
    """A neighbour's day is read once for all plants, and again if its samples have changed."""

    def __init__(
        self, workspace: Workspace, plant: Plant, files: SampleFiles | None = None
    ) -> None:
        self._plant, self._files = plant, files or SampleFiles(workspace)
        self._near = workspace.index.near(plant)
        self._read = _read.setdefault(workspace, OrderedDict())

    def added_to(self, readings: Readings, only: Collection[str] | None = None) -> Readings:
        others = [other for other in self._near if only is None or other.id in only]
        days = readings.days
        if not others or not days:
            return readings
        stored = self._files.entries([other.id for other in others], days)
        intervals = readings.seconds // 900
        series = {
            one.id: _in_intervals(self._days(one, stored[one.id]), intervals) for one in others
        }
        while len(self._read) > _MOST_DAYS_KEPT:
            self._read.popitem(last=False)
        return with_neighbours(readings, series)

    def _days(self, other: Plant, entries: Mapping[date, Entry]) -> list[_Day]:
        found = {}
        for day, entry in entries.items():
            if (kept := self._read.get((other.id, day))) and kept.digest == entry.samples:
                self._read.move_to_end((other.id, day))
                found[day] = kept
        missing = [day for day in entries if day not in found]
        size = max(1, _INVERTER_DAYS_AT_ONCE // len(other.inverters))
        for at in range(0, len(missing), size):
            found |= self._load(other, {day: entries[day] for day in missing[at : at + size]})
        return list(found.values())

    def _load(self, other: Plant, entries: Mapping[date, Entry]) -> dict[date, _Day]:
        try:
            tables = self._files.tables(other, entries)
        except HeliowatchError as error:  # That plant's own scan reports it.
            if len(entries) > 1:
                # Day by day, so that what is lost does not depend on what was read with it.
                parts = (self._load(other, {day: entry}) for day, entry in entries.items())
                return {day: one for part in parts for day, one in part.items()}
            log.warning("%s does without its neighbour %s: %s", self._plant.id, other.id, error)
            return {}
        power = [one.select(_COLUMNS) for one in tables.values() if "power_ac" in one.column_names]
        rows = current_rows(to_frame(power), other.current_ids)
        intervals, interval_day, values = power_on_grid(other, rows, list(tables))
        production = production_of(other, interval_day, values)
        days, starts = np.unique(interval_day, return_index=True)
        first_intervals = seconds_of(intervals)[starts] // 900
        found = {
            day: _Day(entries[day].samples, first, part.copy())
            for day, first, part in zip(
                days.tolist(),
                first_intervals.tolist(),
                np.split(production, starts)[1:],
                strict=True,
            )
        }
        self._read.update({(other.id, day): one for day, one in found.items()})
        return found


def _in_intervals(days: list[_Day], intervals: np.ndarray) -> np.ndarray:
    """A neighbour in another time zone begins its days in other intervals."""
    first = min([intervals[0], *(day.first_interval for day in days)])
    end = max([intervals[-1] + 1, *(day.first_interval + len(day.production) for day in days)])
    line = np.full(end - first, np.nan)
    for day in days:
        line[day.first_interval - first :][: len(day.production)] = day.production
    return line[intervals - first]
