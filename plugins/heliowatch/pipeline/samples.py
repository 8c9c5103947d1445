"""A plant's stored samples as `Readings`."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.components import ComponentSignals
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.ingest.partition import rows_digest
from heliowatch.physics.grid import components_on_grid, to_readings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids.translation import current_rows
from heliowatch.storage.lake import to_frame
from heliowatch.storage.records import manifest
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.errors import NeedsRepair

_INVERTER_DAYS_AT_ONCE = 600
_MOST_BYTES_KEPT = 64 * 2**20


class SampleFiles:
    """What a stage's plants share when they read their own samples and their neighbours'."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._since: dict[str, date] = {}
        self._entries: dict[str, dict[date, Entry]] = {}
        self._kept: OrderedDict[tuple[str, date, str], tuple[pa.Table, int]] = OrderedDict()
        self._bytes = 0

    def list_batch(self, since: Mapping[str, date]) -> None:
        """Look up at once which days these plants and their neighbours have, from a day on."""
        workspace, self._since = self._workspace, dict(since)
        for plant, day in since.items():
            for other in workspace.index.near(workspace.plant(plant)):
                self._since[other.id] = min(day, self._since.get(other.id, day))
        with workspace.db.read() as connection:
            periods = {plant: (day, date.max) for plant, day in self._since.items()}
            self._entries = manifest.entries_in(connection, periods)

    def entries(self, plants: Sequence[str], days: Sequence[date]) -> dict[str, dict[date, Entry]]:
        """By plant, those of the days that have samples. `days` are in order."""
        found = self._entries
        if any(days[0] < self._since.get(plant, date.max) for plant in plants):
            with self._workspace.db.read() as connection:
                found = manifest.entries_in(connection, dict.fromkeys(plants, (days[0], days[-1])))
        return {
            plant: {day: entry for day in days if (entry := found[plant].get(day)) and entry.rows}
            for plant in plants
        }

    def tables(self, plant: Plant, entries: Mapping[date, Entry]) -> dict[date, pa.Table]:
        """The days that the lake has, in order, and unchecked.

        A plant of one inverter is read for itself and as a neighbour, so it is kept in between.
        """
        keys = {day: (plant.id, day, entry.samples) for day, entry in entries.items()}
        found = {day: self._take(key) for day, key in keys.items() if key in self._kept}
        read = self._workspace.lake.tables("samples", plant.id, keys.keys() - found.keys())
        if len(plant.inverters) == 1:
            for day, table in read.items():
                self._kept[keys[day]] = table, (size := table.nbytes)
                self._bytes += size
        while self._bytes > _MOST_BYTES_KEPT:
            self._take(next(iter(self._kept)))
        return dict(sorted((found | read).items()))

    def _take(self, key: tuple[str, date, str]) -> pa.Table:
        table, size = self._kept.pop(key)
        self._bytes -= size
        return table


class Samples:
    """Reads each day once, since every training of a replay wants much the same year."""

    def __init__(
        self, workspace: Workspace, plant: Plant, files: SampleFiles | None = None
    ) -> None:
        self._plant, self._files = plant, files or SampleFiles(workspace)
        self._parts = [one.id for one in plant.usable_components if one.kind != "meter"]
        self._blocks: list[Readings] = []
        self._last: Readings | None = None

    def readings(self, days: Sequence[date]) -> Readings:
        """Of one day or more. The same for the same days, whatever else has been read."""
        wanted = set(days)
        if self._last and wanted == set(self._last.days):
            return self._last
        missing = sorted(wanted.difference(*(block.days for block in self._blocks)))
        size = max(
            1, _INVERTER_DAYS_AT_ONCE // (len(self._plant.inverters) + len(self._parts) // 4)
        )
        for start in range(0, len(missing), size):
            self._blocks.append(self._load(missing[start : start + size]))
        parts = [
            block if wanted.issuperset(block.days) else block.on(days)
            for block in self._blocks
            if not wanted.isdisjoint(block.days)
        ]
        self._last = _join(parts)
        return self._last

    def keep_only(self, days: Sequence[date]) -> None:
        """Free what is no longer needed."""
        wanted = set(days)
        self._blocks = [block for block in self._blocks if not wanted.isdisjoint(block.days)]

    def components(self, day: date) -> ComponentSignals:
        """They are many times the inverters' data, so they are read a day at a time."""
        if not self._parts or not (table := self.tables([day]).get(day)):
            return {}
        rows = to_frame([table.filter(pc.field("device").isin(self._parts))])
        return components_on_grid(self._plant, rows, day) if len(rows) else {}

    def _load(self, days: list[date]) -> Readings:
        plant, tables = self._plant, list(self.tables(days).values())
        if self._parts:
            others = ~pc.field("device").isin(self._parts)
            tables = [table.filter(others) for table in tables]
        samples = current_rows(to_frame(tables), plant.current_ids)
        return with_meter(to_readings(plant, samples, days), samples)

    def tables(self, days: list[date]) -> dict[date, pa.Table]:
        """Of days in order: the validated rows, checked against the database."""
        expected = self._files.entries([self._plant.id], days)[self._plant.id]
        tables = self._files.tables(self._plant, expected)
        for day, entry in expected.items():
            # Going on would report a communication loss, or a loss that is not there.
            if day not in tables:
                raise NeedsRepair(f"the samples of {day} are in the database but not in the lake.")
            if entry.validated == entry.ingested and rows_digest(tables[day]) != entry.samples:
                raise NeedsRepair(f"the samples of {day} in the lake differ from the database's.")
        return tables


def with_meter(readings: Readings, samples: pd.DataFrame) -> Readings:
    """Adds `meter_power_ac` and `meter_energy_counter`, alike in every column.

    The meter is put on the grid alone, so that an hourly one does not coarsen the inverters.
    """
    plant = readings.plant
    if plant.meter is None or samples.empty:
        return readings
    alone = [plant.inverters[0].model_copy(update={"id": plant.meter})]
    own = samples[samples["device"] == plant.meter]
    meter = to_readings(plant.model_copy(update={"inverters": alone}), own, readings.days)
    return readings.with_signals(
        **{
            f"meter_{name}": meter.values(name).repeat(len(readings.devices), axis=1)
            for name in ("power_ac", "energy_counter")
        }
    )


def _join(parts: Sequence[Readings]) -> Readings:
    """Without the signals and sensors that only other days have: those may be later days."""
    plant = parts[0].plant
    sun = pd.concat([part.sun for part in parts]) if len(parts) > 1 else parts[0].sun
    order = np.argsort(sun.index.asi8, kind="stable")
    ends = np.cumsum([len(part.day) for part in parts])[:-1]
    places = np.split(np.argsort(order, kind="stable"), ends)
    devices = [*plant.inverter_ids, *sorted({name for part in parts for name in part.sensors})]
    signals: dict[str, np.ndarray] = {}
    present = np.arange(len(devices)) < len(plant.inverters)
    for part, rows in zip(parts, places, strict=True):
        columns = np.array([devices.index(device) for device in part.devices])
        for name, values in part.signals.items():
            if len(measured := part.sources(name)):
                present[columns[measured]] = True
                if name not in signals:
                    signals[name] = np.full((len(sun), len(devices)), np.nan)
                if part.devices == devices:
                    signals[name][rows] = values
                else:
                    signals[name][np.ix_(rows, columns)] = values
    return Readings(
        plant,
        sun.take(order),
        np.concatenate([part.day for part in parts])[order],
        [device for device, kept in zip(devices, present, strict=True) if kept],
        {
            name: values if present.all() else np.ascontiguousarray(values[:, present])
            for name, values in sorted(signals.items())
        },
    )
