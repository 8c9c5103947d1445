"""Read the production of a plant's neighbours, and notice when it has changed.

Only their validated samples are used, so the order in which plants are scanned cannot matter.
"""

import logging
from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from heliowatch.domain.readings import Readings
from heliowatch.expectation.neighbours import production, with_neighbours
from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.lake import to_frame
from heliowatch.storage.records import manifest, progress
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)

_INVERTER_DAYS_AT_ONCE = 600
_COLUMNS = ("timestamp", "device", "power_ac")


class Neighbourhood:
    """Reads each neighbour's day once, and keeps one series of it."""

    def __init__(self, workspace: Workspace, plant: Plant) -> None:
        self._workspace, self._plant = workspace, plant
        self._near = workspace.index.near(plant)
        self._read: dict[str, tuple[set[date], pd.Series]] = {}

    def note_changes(self, connection: Connection, horizon: date | None = None) -> None:
        """Have the days scanned again on which a neighbour's samples came late or changed.

        Once a plant has been scanned, a night looks back only to its `horizon`.
        """
        if len(self._plant.inverters) == 1:
            others = [other.id for other in self._near]
            since = horizon if horizon and progress.read(connection, self._plant.id) else date.min
            manifest.note_neighbours(connection, self._plant.id, others, since)

    def added_to(self, readings: Readings, only: Collection[str] | None = None) -> Readings:
        series = {
            other.id: self._production(other, readings.days).reindex(readings.sun.index).to_numpy()
            for other in self._near
            if only is None or other.id in only
        }
        return with_neighbours(readings, series)

    def _production(self, other: Plant, days: list[date]) -> pd.Series:
        nothing = pd.Series(np.nan, pd.DatetimeIndex([], tz="UTC"))
        known, series = self._read.get(other.id, (set(), nothing))
        if missing := sorted(set(days) - known):
            with self._workspace.db.read() as connection:
                stored = manifest.stored_days(connection, other.id, missing[0], missing[-1])
            wanted = sorted(set(stored).intersection(missing))
            size = max(1, _INVERTER_DAYS_AT_ONCE // len(other.inverters))
            parts = [
                self._load(other, wanted[at : at + size]) for at in range(0, len(wanted), size)
            ]
            if filled := [part for part in (series, *parts) if part is not None and len(part)]:
                series = pd.concat(filled)
            self._read[other.id] = known.union(missing), series
        return series

    def _load(self, other: Plant, days: list[date]) -> pd.Series | None:
        try:
            tables = self._workspace.lake.tables("samples", other.id, days).values()
        except HeliowatchError as error:  # That plant's own scan reports it.
            log.warning("%s does without its neighbour %s: %s", self._plant.id, other.id, error)
            return None
        power = [table.select(_COLUMNS) for table in tables if "power_ac" in table.column_names]
        readings = to_readings(other, to_frame(power), days)
        return pd.Series(production(readings), readings.sun.index)
