"""Some days of one plant under examination, and the values that were rejected."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.findings import DataFinding
from heliowatch.domain.signals import LIMIT_PERCENT, STATUS, describe
from heliowatch.fleet import Plant
from heliowatch.ingest.partition import (
    TEXT,
    TIME,
    Samples,
    as_table,
    coded,
    day_slices,
    day_tables,
    epoch_seconds,
    local_days,
)
from heliowatch.physics.power import ratings_by_day
from heliowatch.physics.sun import sun_position

_NIGHT = np.sin(np.radians(-4))


class Batch:
    """Rows sorted by day, device and time. One device on one day is a `group`."""

    def __init__(self, plant: Plant, samples: Samples) -> None:
        self.plant, raw = plant, as_table(samples)
        self.findings: list[DataFinding] = []
        self._rejected: list[tuple[np.ndarray, str, np.ndarray, str]] = []
        device, self.devices = coded(raw["device"])
        seconds = epoch_seconds(raw["timestamp"])
        day = local_days(raw["timestamp"], plant.timezone)
        order = np.lexsort((seconds, device, day))
        last = np.append(_changes(seconds[order], device[order])[1:], True)
        rows = order[last]
        self.seconds, self.device, self.day = seconds[rows], device[rows], day[rows]
        self.starts = np.flatnonzero(_changes(self.day, self.device))
        """The first row of each group."""
        self.group = np.cumsum(_changes(self.day, self.device)) - 1
        self.sources = raw["source"].take(rows[self.starts]).to_pylist()
        self.files = raw["file"].take(rows[self.starts]).to_pylist()
        """The source and the file of each group's first row."""
        self._statuses: list[str] = []
        self.signals: dict[str, np.ndarray] = {}
        for name in filter(describe, raw.column_names):
            if name == STATUS:
                codes, self._statuses = coded(raw[STATUS])
                self.signals[name] = np.where(codes < 0, np.nan, codes)[order]
            else:
                self.signals[name] = raw[name].to_numpy().astype(float, copy=False)[order]
        if not last.all():
            self._merge_repeats(last)
        self._status = self.signals.pop(STATUS, None)
        """Each row's place in `_statuses`. No check examines or rejects a status."""
        self.rating, self.ac_rating = self._ratings()
        """The `dc_kw` and `ac_kw` of each row's day; NaN for a device that has none."""
        if LIMIT_PERCENT in self.signals:
            full = np.where(np.isnan(self.ac_rating), self.rating, self.ac_rating)
            given, share = self.values("power_limit"), self.signals.pop(LIMIT_PERCENT) / 100
            self.signals["power_limit"] = np.where(np.isnan(given), share * full, given)

    def _ratings(self) -> Iterator[np.ndarray]:
        columns = {name: column for column, name in enumerate(self.plant.inverter_ids)}
        column = np.array([columns.get(name, -1) for name in self.devices])[
            self.device[self.starts]
        ]
        days, row = np.unique(self.day[self.starts], return_inverse=True)
        for by_day in ratings_by_day(self.plant, days):
            own = by_day[row, column]
            yield np.where((column < 0) | np.isinf(own), np.nan, own)[self.group]

    def _merge_repeats(self, last: np.ndarray) -> None:
        """Of rows with one device and time the later wins, value by value."""
        row = np.cumsum(last) - last
        corrected = np.zeros(last.sum(), bool)
        for name, values in self.signals.items():
            known = np.flatnonzero(~np.isnan(values))
            final = known[np.append(np.diff(row[known]) != 0, True)[: len(known)]]
            self.signals[name] = merged = np.full(len(corrected), np.nan)
            merged[row[final]] = values[final]
            corrected[row[known][~np.isclose(values[known], merged[row[known]])]] = True
        self.add_finding(
            corrected, "overlap", "", "Exports overlap with other values; the later are used."
        )

    def __len__(self) -> int:
        return len(self.seconds)

    def values(self, signal: str) -> np.ndarray:
        return self.signals.get(signal, self._nothing)

    @cached_property
    def _nothing(self) -> np.ndarray:
        return np.full(len(self), np.nan)

    @cached_property
    def sun(self) -> tuple[np.ndarray, np.ndarray]:
        """The hour angle in radians, and the sine of the elevation."""
        codes, seconds = pd.factorize(self.seconds)
        times = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
        position = sun_position(times, self.plant.latitude, self.plant.longitude)
        angle = np.radians(15 * position["solar_time"].to_numpy() - 180)
        return angle[codes], np.sin(np.radians(position["elevation"].to_numpy()))[codes]

    @cached_property
    def uses_battery(self) -> np.ndarray:
        """Per row, whether its inverter charges on that day, or its power moves in the night."""
        power = self.values("power_ac")
        active = (self.sun[1] < _NIGHT) & (np.abs(power) > 0.02 * self.rating)
        moves = active & np.roll(active, 1) & (power != np.roll(power, 1))
        charges = (power < -0.05 * self.rating) & np.roll(power < -0.05 * self.rating, 1)
        return ((self.total(moves) >= 2) | (self.total(charges) >= 1))[self.group]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Per group, of the known values."""
        return np.add.reduceat(_known(values), self.starts)

    def highest(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values, self.starts)

    def groups(self) -> Iterator[tuple[date, str]]:
        names = [self.devices[code] for code in self.device[self.starts]]
        return zip(self.day[self.starts].tolist(), names, strict=True)

    def add_finding(self, rows: np.ndarray, kind: str, signal: str, message: str) -> None:
        if not rows.any():
            return
        groups, counts = np.unique(self.group[rows], return_counts=True)
        for start, count in zip(self.starts[groups], counts.tolist(), strict=True):
            device = self.devices[self.device[start]]
            self.findings.append(
                DataFinding(kind, message, self.day[start].item(), device, signal, count)
            )

    def reject(
        self, rows: np.ndarray, kind: str, signal: str | None, message: str, but: str = ""
    ) -> None:
        """Reject a signal's values in those rows, or with None those of every signal `but` one."""
        if not rows.any():
            return
        taken = np.zeros(len(self), bool)
        for name in [signal] if signal else [name for name in self.signals if name != but]:
            if len(found := np.flatnonzero(rows & ~np.isnan(self.values(name)))):
                self._rejected.append(
                    (found, name, self.signals[name][found], f"{kind}: {message}")
                )
                self.signals[name][found], taken[found] = np.nan, True
        self.add_finding(taken, kind, signal or "", message)

    def samples(self) -> pa.Table:
        columns = {name: pa.array(one, from_pandas=True) for name, one in self.signals.items()}
        if self._status is not None:
            codes = np.nan_to_num(self._status, nan=len(self._statuses)).astype(int)
            columns[STATUS] = pa.array([*self._statuses, None], TEXT).take(codes)
        return pa.table(self._labels(slice(None)) | columns)

    def rejected(self) -> dict[date, pa.Table]:
        """Each day's rejected values, with their reasons."""
        if not self._rejected:
            return {}
        rows, signals, values, reasons = zip(*self._rejected, strict=True)
        row, part = np.concatenate(rows), np.arange(len(rows)).repeat(list(map(len, rows)))
        order = np.argsort(row, kind="stable")
        columns = {
            "signal": pa.array(signals, TEXT).take(part[order]),
            "value": np.concatenate(values)[order],
            "reason": pa.array(reasons, TEXT).take(part[order]),
        }
        table = pa.table(self._labels(row[order]) | columns)
        return day_tables(table, day_slices(self.day[row[order]]))

    def _labels(self, rows: slice | np.ndarray) -> dict[str, pa.Array]:
        return {
            "timestamp": pa.array(self.seconds[rows] * 1_000_000, TIME),
            "device": pa.array(self.devices, TEXT).take(self.device[rows]),
        }


def _known(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return values.astype(float, copy=False)
    return np.nan_to_num(values.astype(float))


def _changes(*columns: np.ndarray) -> np.ndarray:
    """True where a row differs from the one before."""
    return np.append(True, np.logical_or.reduce([c[1:] != c[:-1] for c in columns]))
