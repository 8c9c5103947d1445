"""Some days of one plant under examination, and the values that were rejected."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from heliowatch.domain.findings import DataFinding
from heliowatch.domain.signals import LIMIT_PERCENT, STATUS, describe
from heliowatch.fleet import Plant
from heliowatch.ingest.partition import local_days

_NIGHT = np.sin(np.radians(-4))


class Batch:
    """Rows sorted by day, device and time. One device on one day is a `group`."""

    def __init__(self, plant: Plant, raw: pd.DataFrame) -> None:
        self.plant = plant
        self.findings: list[DataFinding] = []
        self._rejected: list[tuple[np.ndarray, str, np.ndarray, str]] = []
        device, names = pd.factorize(raw["device"], sort=True)
        seconds = pd.DatetimeIndex(raw["timestamp"]).as_unit("s").asi8
        day = local_days(raw["timestamp"], plant.timezone)
        order = np.lexsort((seconds, device, day))
        last = np.append(_changes(seconds[order], device[order])[1:], True)
        rows = order[last]
        self.devices: list[str] = names.tolist()
        self.seconds, self.device, self.day = seconds[rows], device[rows], day[rows]
        self.starts = np.flatnonzero(_changes(self.day, self.device))
        """The first row of each group."""
        self.group = np.cumsum(_changes(self.day, self.device)) - 1
        self.sources = raw["source"].take(rows[self.starts]).tolist()
        self.files = raw["file"].take(rows[self.starts]).tolist()
        """The source and the file of each group's first row."""
        self._statuses = pd.Index([])
        if STATUS in raw:
            codes, self._statuses = pd.factorize(raw[STATUS])
            raw = raw.assign(**{STATUS: np.where(codes < 0, np.nan, codes)})
        self.signals = {name: raw[name].to_numpy(float)[order] for name in filter(describe, raw)}
        if not last.all():
            self._merge_repeats(last)
        self._status = self.signals.pop(STATUS, None)
        """Each row's place in `_statuses`. No check examines or rejects a status."""
        rated = {inverter.id: inverter.dc_kw for inverter in plant.inverters}
        self.rating = np.array([rated.get(name, np.nan) for name in self.devices])[self.device]
        """`dc_kw`; NaN for a device that is not one of the plant's inverters."""
        limits = {inverter.id: inverter.ac_kw or np.nan for inverter in plant.inverters}
        self.ac_rating = np.array([limits.get(name, np.nan) for name in self.devices])[self.device]
        """`ac_kw`; NaN where it is not given."""
        if LIMIT_PERCENT in self.signals:
            full = np.where(np.isnan(self.ac_rating), self.rating, self.ac_rating)
            given, share = self.values("power_limit"), self.signals.pop(LIMIT_PERCENT) / 100
            self.signals["power_limit"] = np.where(np.isnan(given), share * full, given)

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
        """The hour angle in radians, and the sine of the elevation: plain formulas will do here."""
        codes, seconds = pd.factorize(self.seconds)
        day_of_year = (seconds / 86400) % 365.2422 + 1
        declination = pvlib.solarposition.declination_spencer71(day_of_year)
        minutes = pvlib.solarposition.equation_of_time_spencer71(day_of_year)
        angle = np.radians((seconds % 86400 / 60 + minutes) / 4 - 180 + self.plant.longitude)
        latitude = np.radians(self.plant.latitude)
        zenith = pvlib.solarposition.solar_zenith_analytical(latitude, angle, declination)
        return angle[codes], np.cos(zenith)[codes]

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
        return np.add.reduceat(np.nan_to_num(values.astype(float)), self.starts)

    def highest(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values, self.starts)

    def groups(self) -> Iterator[tuple[date, str]]:
        names = [self.devices[code] for code in self.device[self.starts]]
        return zip(self.day[self.starts].tolist(), names, strict=True)

    def add_finding(self, rows: np.ndarray, kind: str, signal: str, message: str) -> None:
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
        taken = np.zeros(len(self), bool)
        for name in [signal] if signal else [name for name in self.signals if name != but]:
            if len(found := np.flatnonzero(rows & ~np.isnan(self.values(name)))):
                self._rejected.append(
                    (found, name, self.signals[name][found], f"{kind}: {message}")
                )
                self.signals[name][found], taken[found] = np.nan, True
        self.add_finding(taken, kind, signal or "", message)

    def frame(self) -> pd.DataFrame:
        frame = self._labels(slice(None)).assign(**self.signals)
        if self._status is not None:
            codes = np.nan_to_num(self._status, nan=-1).astype(int)
            frame[STATUS] = pd.array([*self._statuses, None], "string")[codes]
        return frame

    def rejected(self) -> tuple[pd.DataFrame, np.ndarray]:
        """Each value that was rejected, with its reason; and its day, by which they are sorted."""
        nowhere = (np.empty(0, int), "", np.empty(0), "")
        rows, signals, values, reasons = zip(nowhere, *self._rejected, strict=True)
        sizes, row = list(map(len, rows)), np.concatenate(rows)
        table = self._labels(row).assign(
            signal=pd.array(signals, "str").repeat(sizes),
            value=np.concatenate(values),
            reason=pd.array(reasons, "str").repeat(sizes),
        )
        order = np.argsort(row, kind="stable")
        return table.take(order), self.day[row[order]]

    def _labels(self, rows: slice | np.ndarray) -> pd.DataFrame:
        moments = self.seconds[rows].astype("datetime64[s]").astype("datetime64[us]")
        devices = pd.array(self.devices, "str").take(self.device[rows])
        return pd.DataFrame({"timestamp": pd.DatetimeIndex(moments, tz="UTC"), "device": devices})


def _changes(*columns: np.ndarray) -> np.ndarray:
    """True where a row differs from the one before."""
    return np.append(True, np.logical_or.reduce([c[1:] != c[:-1] for c in columns]))
