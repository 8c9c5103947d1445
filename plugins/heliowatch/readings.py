"""A plant's samples on one regular grid: what detectors and diagnosis work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.physics.sun import sun_and_sky
from heliowatch.robust import divide, median
from heliowatch.signals import SIGNALS, describe

SLOT = pd.Timedelta(minutes=15)
SLOT_HOURS = 0.25
_SLOT_SECONDS = 900


@dataclass(frozen=True)
class Readings:
    """Whole local days in 15-minute means. A slot without a sample is NaN.

    One grid for every plant makes a day's scores independent of its logger's step.
    """

    plant: Plant
    sun: pd.DataFrame
    """Indexed by each slot's start in UTC: the columns of `sun_and_sky` at its middle."""
    day: np.ndarray
    """Each slot's local day, as datetime64[D]."""
    devices: Sequence[str]
    """The plant's inverters in their order, then its weather sensors."""
    signals: Mapping[str, np.ndarray]
    """Slots by devices. Signals added by `with_signals` are slots by inverters."""

    @cached_property
    def days(self) -> list[date]:
        return np.unique(self.day).tolist()

    @property
    def sensors(self) -> Sequence[str]:
        return self.devices[len(self.plant.inverters) :]

    def values(self, signal: str) -> np.ndarray:
        """Slots by inverters, all NaN where the plant lacks the signal. Not to be written to.

        Weather comes from the inverter itself, else its sensor, else the plant's median.
        """
        count = len(self.plant.inverters)
        measured = self.signals.get(signal)
        if measured is None:
            return np.full((len(self.day), count), np.nan)
        if signal not in SIGNALS or not SIGNALS[signal].weather:
            return measured[:, :count]
        own = np.where(np.isnan(measured[:, :count]), self.of_sensor(signal), measured[:, :count])
        return np.where(np.isnan(own), median(measured, axis=1)[:, None], own)

    def of_sensor(self, signal: str) -> np.ndarray:
        """Slots by inverters: what each one's named sensor read, with no stand-in."""
        found = np.full((len(self.day), len(self.plant.inverters)), np.nan)
        for column, inverter in enumerate(self.plant.inverters):
            if signal in self.signals and inverter.sensor in self.devices:
                found[:, column] = self.signals[signal][:, self.devices.index(inverter.sensor)]
        return found

    def owners(self, device: str) -> np.ndarray:
        """True for the inverters that name `device` as their sensor, or are that device."""
        return np.array([device in (one.id, one.sensor) for one in self.plant.inverters])

    def frame(self, signal: str) -> pd.DataFrame:
        """`values` with its labels."""
        return pd.DataFrame(self.values(signal), self.sun.index, self.plant.inverter_ids)

    def change(self, values: np.ndarray) -> np.ndarray:
        """Each slot's value less the one before; NaN in a day's first slot."""
        change = np.diff(values, axis=0, prepend=np.nan)
        change[1:][self.day[1:] != self.day[:-1]] = np.nan
        return change

    def daily_mean(self, values: np.ndarray) -> np.ndarray:
        """In each slot, the mean of its day's known values."""
        _, starts, number = np.unique(self.day, return_index=True, return_inverse=True)
        known = np.add.reduceat(~np.isnan(values), starts, dtype=float)
        return divide(np.add.reduceat(np.nan_to_num(values), starts, dtype=float), known)[number]

    def with_signals(self, **derived: np.ndarray) -> Self:
        return replace(self, signals={**self.signals, **derived})

    def between(self, first: date, last: date) -> Self:
        """The days from `first` to `last`, both included."""
        bounds = np.array([first, last + timedelta(days=1)], dtype="datetime64[D]")
        return self._take(slice(*np.searchsorted(self.day, bounds)))

    def on(self, days: Sequence[date]) -> Self:
        return self._take(np.isin(self.day, np.array(days, dtype="datetime64[D]")))

    def _take(self, rows: slice | np.ndarray) -> Self:
        signals = {name: values[rows] for name, values in self.signals.items()}
        return replace(self, sun=self.sun.iloc[rows], day=self.day[rows], signals=signals)


def to_readings(plant: Plant, samples: pd.DataFrame, days: Sequence[date]) -> Readings:
    """Put canonical samples on the grid of `days`. A day's values depend on that day alone.

    `samples` has `timestamp` (with a zone; the start of an interval), `device` and signals.
    """
    slots, slot_day = _grid(plant.timezone, days)
    sun = sun_and_sky(plant, slots + SLOT / 2).set_axis(slots)
    names = [name for name in samples.columns if describe(name)]
    if samples.empty or slots.empty:
        return Readings(plant, sun, slot_day, plant.inverter_ids, {})
    weather = samples[[name for name in names if name in SIGNALS and SIGNALS[name].weather]]
    sensors = set(samples["device"][weather.notna().any(axis=1)].unique())
    devices = [*plant.inverter_ids, *sorted(sensors - set(plant.inverter_ids))]

    seconds = pd.DatetimeIndex(samples["timestamp"]).as_unit("s").asi8
    starts = slots.as_unit("s").asi8
    row = (np.searchsorted(starts, seconds, side="right") - 1).clip(0)
    column = pd.Index(devices).get_indexer(samples["device"])
    kept = (column >= 0) & (seconds >= starts[row]) & (seconds < starts[row] + _SLOT_SECONDS)
    seconds, row, column = seconds[kept], row[kept], column[kept]

    day_number = np.unique(slot_day, return_inverse=True)[1]
    width = _slots_per_step(seconds, day_number[row], column, day_number[-1] + 1)[day_number]
    into_day = np.arange(len(slots)) - np.searchsorted(slot_day, slot_day)
    block = np.arange(len(slots)) - into_day % width
    # A coarse logger's stamp may fall a little before the round time that it means.
    early = (width[row] > 1) & (seconds - starts[row] > _SLOT_SECONDS - 120)
    row = np.minimum(row + early, np.searchsorted(slot_day, slot_day, side="right")[row] - 1)
    cell, shape = block[row] * len(devices) + column, (len(slots), len(devices))
    signals = {
        name: _cell_means(samples[name].to_numpy(float, na_value=np.nan)[kept], cell, shape)[block]
        for name in names
    }
    return Readings(plant, sun, slot_day, devices, signals)


def _grid(zone: str, days: Sequence[date]) -> tuple[pd.DatetimeIndex, np.ndarray]:
    wanted = np.array(days, dtype="datetime64[D]")
    if not len(wanted):
        return pd.DatetimeIndex([], tz="UTC"), wanted
    span = pd.date_range(wanted.min() - 1, wanted.max() + 2, freq=SLOT, tz="UTC", unit="us")
    day = span.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")
    # Where clocks go back at midnight, the doubled hour stays with the day that had begun.
    day = np.maximum.accumulate(day)
    inside = np.isin(day, wanted)
    return span[inside], day[inside]


def _slots_per_step(
    seconds: np.ndarray, day: np.ndarray, device: np.ndarray, day_count: int
) -> np.ndarray:
    """Per day, the slots in one step of its coarsest logger; all devices are averaged alike.

    Otherwise an hourly inverter would be compared with a sensor's quarter hours.
    """
    order = np.lexsort((seconds, device))
    day, device = day[order], device[order]
    within = (np.diff(day) == 0) & (np.diff(device) == 0)
    gaps = pd.Series(np.diff(seconds[order])[within])
    steps = gaps.groupby([day[1:][within], device[1:][within]]).agg(["median", "size"])
    regular = steps["median"][(steps["size"] >= 5) & (steps["median"] <= 3700)]
    coarsest = regular.groupby(level=0).max().reindex(range(day_count), fill_value=0).to_numpy()
    return np.select([coarsest > 1900, coarsest > 1000], [4, 2], 1)


def _cell_means(values: np.ndarray, cell: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    known = ~np.isnan(values)
    total = np.bincount(cell[known], values[known], shape[0] * shape[1])
    count = np.bincount(cell[known], minlength=len(total))
    return (total / np.where(count > 0, count, np.nan)).reshape(shape)
