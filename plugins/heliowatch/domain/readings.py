"""A plant's samples on one regular grid: what detectors and diagnosis work on."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from heliowatch.domain.signals import SIGNALS
from heliowatch.domain.site import Site
from heliowatch.util.robust import divide, median

INTERVAL = pd.Timedelta(minutes=15)
INTERVAL_HOURS = 0.25
_LONGEST_DAY = 100
"""Intervals, when the clocks go back."""
STATUS_PREFIX = "status="
"""Begins the signals that give the share of each interval that was spent in one status."""


def seconds_of(times: pd.Index | pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[s]").view(np.int64)


@dataclass(frozen=True)
class Readings:
    """Whole local days in 15-minute means. An interval without a sample is NaN.

    One grid for every plant makes a day's scores independent of its logger's step.
    """

    plant: Site
    sun: pd.DataFrame
    """Indexed by each interval's start in UTC: the columns of `sun_and_sky` at its middle."""
    day: np.ndarray
    """Each interval's local day, as datetime64[D]."""
    devices: Sequence[str]
    """The plant's inverters in their order, then its weather sensors."""
    signals: Mapping[str, np.ndarray]
    """Intervals by devices. Signals added by `with_signals` are intervals by inverters."""
    daily: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Values that hold for a whole day, with the days along the first axis."""

    @cached_property
    def days(self) -> list[date]:
        return self.day[self.day_starts].tolist()

    @property
    def sensors(self) -> Sequence[str]:
        return self.devices[len(self.plant.inverters) :]

    @cached_property
    def elevation(self) -> np.ndarray:
        """The sun's, in degrees."""
        return self.sun["elevation"].to_numpy()

    @cached_property
    def azimuth(self) -> np.ndarray:
        return self.sun["azimuth"].to_numpy()

    @cached_property
    def seconds(self) -> np.ndarray:
        """Each interval's start, since 1970."""
        return seconds_of(self.sun.index)

    @cached_property
    def day_starts(self) -> np.ndarray:
        """The first interval of each day."""
        return np.flatnonzero(np.diff(self.day, prepend=self.day[:1] - 1))

    @cached_property
    def day_numbers(self) -> np.ndarray:
        """For each interval, the place of its day in `days`."""
        return np.cumsum(np.diff(self.day, prepend=self.day[:1]).astype(bool))

    @cached_property
    def intervals_per_sample(self) -> np.ndarray:
        """For each interval: 1, or the 2 or 4 that one sample of a coarser logger fills."""
        return np.nan_to_num(self.values("intervals_per_sample")[:, 0], nan=1.0)

    def values(self, signal: str) -> np.ndarray:
        """Intervals by inverters, all NaN where the plant lacks the signal. Not to be written to.

        Weather comes from the inverter itself, else its sensor, else the plant's median.
        """
        count = len(self.plant.inverters)
        measured = self.signals.get(signal)
        if measured is None:
            return np.full((len(self.day), count), np.nan)
        if signal not in SIGNALS or not SIGNALS[signal].weather:
            return measured[:, :count]
        sources = self.sources(signal)
        plantwide = median(measured[:, sources], axis=1)[:, None]
        if len(sources) <= 1:
            return plantwide.repeat(count, axis=1)
        own = np.where(np.isnan(measured[:, :count]), self.of_sensor(signal), measured[:, :count])
        return np.where(np.isnan(own), plantwide, own)

    def sources(self, signal: str) -> np.ndarray:
        """The places among `devices` of those that have any value of a measured signal."""
        return np.flatnonzero(~np.isnan(self.signals[signal]).all(axis=0))

    def of_sensor(self, signal: str) -> np.ndarray:
        """Intervals by inverters: what each one's named sensor read, with no stand-in."""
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
        """Each interval's value less the one before; NaN in a day's first interval."""
        change = np.diff(values, axis=0, prepend=np.nan)
        change[1:][self.day[1:] != self.day[:-1]] = np.nan
        return change

    def day_sums(self, values: np.ndarray) -> np.ndarray:
        """The sum of each day's known values; 0 where there are none."""
        known = values if values.dtype == bool else np.where(np.isnan(values), 0.0, values)
        return np.add.reduceat(known, self.day_starts, axis=0, dtype=np.result_type(known, 0.0))

    def day_means(self, values: np.ndarray) -> np.ndarray:
        return divide(self.day_sums(values), self.day_sums(~np.isnan(values)))

    def day_medians(self, values: np.ndarray, least: int = 1) -> np.ndarray:
        """Of each day's known values; NaN for a day with fewer than `least`."""
        table = self.by_day(values, width=1)
        return np.where((~np.isnan(table)).sum(axis=1) >= least, median(table, axis=1), np.nan)

    def daily_mean(self, values: np.ndarray) -> np.ndarray:
        """In each interval, the mean of its day's known values."""
        return self.day_means(values)[self.day_numbers]

    def by_day(self, values: np.ndarray, width: int = _LONGEST_DAY) -> np.ndarray:
        """Days by intervals of the day by whatever follows, padded with NaN to the longest day."""
        into_day = np.arange(len(self.day)) - self.day_starts[self.day_numbers]
        width = max(width, into_day.max(initial=0) + 1)
        table = np.full((len(self.day_starts), width, *values.shape[1:]), np.nan)
        table[self.day_numbers, into_day] = values
        return table

    def as_sampled(self, values: np.ndarray) -> np.ndarray:
        """Averaged over the intervals that one sample of a coarse logger fills."""
        if (self.intervals_per_sample == 1).all():
            return values
        into_day = np.arange(len(self.day)) - self.day_starts[self.day_numbers]
        begins = into_day % self.intervals_per_sample == 0
        starts, known = np.flatnonzero(begins), ~np.isnan(values)
        sums = (
            np.add.reduceat(one, starts, dtype=float) for one in (np.where(known, values, 0), known)
        )
        return divide(*sums)[np.cumsum(begins) - 1]

    def with_signals(self, **derived: np.ndarray) -> Self:
        added = copy(self)  # Unlike `replace`, it keeps what was worked out of the days.
        vars(added)["signals"] = {**self.signals, **derived}
        if "intervals_per_sample" in derived:
            vars(added).pop("intervals_per_sample", None)
        return added

    def between(self, first: date, last: date) -> Self:
        """The days from `first` to `last`, both included."""
        bounds = np.array([first, last + timedelta(days=1)], dtype="datetime64[D]")
        start, end = np.searchsorted(self.day, bounds)
        return self if end - start == len(self.day) else self.only(slice(start, end))

    def on(self, days: Sequence[date]) -> Self:
        wanted = set(days)
        return self.only(np.array([day in wanted for day in self.days], bool)[self.day_numbers])

    def by_daylight(self) -> Self:
        """Without the nights, for work that has no use for them."""
        return self.only(self.elevation > 0)

    def only(self, rows: slice | np.ndarray) -> Self:
        """A span of intervals, or those that are marked. `change` reaches across the rest."""
        signals = {
            name: values[rows] if isinstance(rows, slice) else values.compress(rows, axis=0)
            for name, values in self.signals.items()
        }
        sun = self.sun.iloc[rows] if isinstance(rows, slice) else self.sun.take(rows.nonzero()[0])
        days = np.unique(self.day_numbers[rows]) if self.daily else slice(0)
        daily = {name: values[days] for name, values in self.daily.items()}
        return replace(self, sun=sun, day=self.day[rows], signals=signals, daily=daily)
