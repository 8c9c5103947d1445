"""Put samples on the regular 15-minute grid, with the sun's position in each interval."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.domain.readings import INTERVAL, STATUS_PREFIX, Readings, seconds_of
from heliowatch.domain.signals import SATELLITE, SIGNALS, STATUS, describe
from heliowatch.domain.site import Site
from heliowatch.physics.sun import sun_and_sky
from heliowatch.physics.upsample import upsample_satellite
from heliowatch.util.robust import divide

_INTERVAL_SECONDS = 900
_DAY_BITS = 17
"""Enough for the seconds of the longest day."""
_MOST_STATUSES = 24
"""Of one day. More than that is a column of messages or counts, and no status."""
_VARYING = ("power_ac", "current_ac", "current_dc", "voltage_ac", "voltage_dc", "temp_inverter")


def to_readings(plant: Site, samples: pd.DataFrame, days: Sequence[date]) -> Readings:
    """Put canonical samples on the grid of `days`. A day's values depend on that day alone.

    `samples` has `timestamp` (with a zone; the start of an interval), `device` and signals.
    What a mean would hide is kept beside it: `spread_<signal>`, the standard deviation within the
    interval; `stopped_share`, its share of samples without production; and a share per status.
    """
    intervals, interval_day = _grid(plant.timezone, days)
    sun = sun_and_sky(plant, intervals + INTERVAL / 2).set_axis(intervals)
    names = [name for name in samples.columns.tolist() if describe(name) and name != STATUS]
    if samples.empty or intervals.empty:
        return Readings(plant, sun, interval_day, plant.inverter_ids, {})
    codes, named = pd.factorize(samples["device"])
    if SATELLITE in named.tolist():
        samples = upsample_satellite(samples, sun, interval_day)
        codes, named = pd.factorize(samples["device"])
    columns = {name: samples[name].to_numpy(float, na_value=np.nan) for name in names}
    sensed = np.zeros(len(samples), bool)
    for name in (name for name in names if name in SIGNALS and SIGNALS[name].weather):
        sensed |= ~np.isnan(columns[name])
    sensors = set(compress(named.tolist(), np.bincount(codes[sensed & (codes >= 0)])))
    devices = [*plant.inverter_ids, *sorted(sensors - set(plant.inverter_ids))]
    placed = _place(
        samples["timestamp"], _positions(codes, named, devices), intervals, interval_day
    )
    cell, shape = placed.row * len(devices) + placed.column, (len(intervals), len(devices))

    signals = {}
    for name, column in columns.items():
        values = column[placed.kept]
        known = ~np.isnan(values)
        values, cells = values[known], cell[known]
        count = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
        signals[name] = mean = divide(_cell_sums(values, cells, shape), count)
        if name in _VARYING and count.max() > 1:
            usual = mean.take(cells)
            spread = np.sqrt(divide(_cell_sums((values - usual) ** 2, cells, shape), count - 1))
            signals[f"spread_{name}"] = spread
            if name == "power_ac":
                stopped = _cell_sums(values <= 0.02 * usual, cells, shape)
                signals["stopped_share"] = divide(stopped, count) + 0 * spread
    if STATUS in samples:
        status = samples[STATUS].iloc[placed.kept]
        signals |= _status_shares(status, placed.day, cell, shape)
    if (placed.width > 1).any():
        signals = {name: values[placed.block] for name, values in signals.items()}
        coarse = np.where(placed.width > 1, placed.width, np.nan)
        signals["intervals_per_sample"] = coarse[:, None] * np.ones(shape)
    return Readings(plant, sun, interval_day, devices, signals)


def power_on_grid(
    plant: Site, samples: pd.DataFrame, days: Sequence[date]
) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """Of `to_readings` only each interval's start, its local day and its AC power by inverters."""
    intervals, interval_day = _grid(plant.timezone, days)
    shape = len(intervals), len(plant.inverters)
    if samples.empty:
        return intervals, interval_day, np.full(shape, np.nan)
    codes, named = pd.factorize(samples["device"])
    column = _positions(codes, named, plant.inverter_ids)
    placed = _place(samples["timestamp"], column, intervals, interval_day)
    values = samples["power_ac"].to_numpy(float, na_value=np.nan)[placed.kept]
    means = _cell_means(values, placed.row * shape[1] + placed.column, shape)
    return intervals, interval_day, means[placed.block]


def components_on_grid(plant: Site, samples: pd.DataFrame, day: date) -> dict[str, np.ndarray]:
    """The currents and angles of one day, as intervals by the plant's usable components."""
    intervals, interval_day = _grid(plant.timezone, [day])
    ids, (codes, named) = (
        [one.id for one in plant.usable_components],
        pd.factorize(samples["device"]),
    )
    placed = _place(samples["timestamp"], _positions(codes, named, ids), intervals, interval_day)
    cell, shape = placed.row * len(ids) + placed.column, (len(intervals), len(ids))
    return {
        name: _cell_means(samples[name].to_numpy(float, na_value=np.nan)[placed.kept], cell, shape)[
            placed.block
        ]
        for name in samples.columns.tolist()
        if name.startswith(("current_dc", "tracker_"))
    }


class _Placed(NamedTuple):
    kept: np.ndarray | slice
    """The samples that lie on the grid. `row`, `column` and `day` are of those."""
    row: np.ndarray
    column: np.ndarray
    day: np.ndarray
    width: np.ndarray
    """For each interval: how many of them one sample fills."""
    block: np.ndarray
    """For each interval: the first of those."""


def _positions(codes: np.ndarray, named: pd.Index, devices: Sequence[str]) -> np.ndarray:
    """Each sample's place among `devices`, or -1."""
    places = {device: place for place, device in enumerate(devices)}
    return np.array([*(places.get(name, -1) for name in named.tolist()), -1])[codes]


def _place(
    times: pd.Series, column: np.ndarray, intervals: pd.DatetimeIndex, interval_day: np.ndarray
) -> _Placed:
    seconds, starts = seconds_of(times), seconds_of(intervals)
    row = (np.searchsorted(starts, seconds, side="right") - 1).clip(0)
    late = seconds - starts[row]
    inside = (column >= 0) & (late >= 0) & (late < _INTERVAL_SECONDS)
    kept = slice(None) if inside.all() else inside
    row, column, late = row[kept], column[kept], late[kept]

    _, first, day_number = np.unique(interval_day, return_index=True, return_inverse=True)
    into_day = np.arange(len(intervals)) - first[day_number]
    seconds = into_day[row] * _INTERVAL_SECONDS + late
    width = _intervals_per_step(seconds, day_number[row], column, len(first))[day_number]
    block = np.arange(len(intervals)) - into_day % width
    if (width > 1).any():
        # A coarse logger's stamp may fall a little before the round time that it means.
        early = (width[row] > 1) & (late > _INTERVAL_SECONDS - 120)
        last = np.searchsorted(interval_day, interval_day, side="right") - 1
        row = block[np.minimum(row + early, last[row])]
    return _Placed(kept, row, column, day_number[row], width, block)


def _grid(zone: str, days: Sequence[date]) -> tuple[pd.DatetimeIndex, np.ndarray]:
    intervals, day = _shared_grid(zone, tuple(days))
    return intervals.copy(), day.copy()


@lru_cache(maxsize=8)
def _shared_grid(zone: str, days: tuple[date, ...]) -> tuple[pd.DatetimeIndex, np.ndarray]:
    wanted = np.array(days, dtype="datetime64[D]")
    if not len(wanted):
        return pd.DatetimeIndex([], tz="UTC"), wanted
    span = pd.date_range(wanted.min() - 1, wanted.max() + 2, freq=INTERVAL, tz="UTC", unit="us")
    day = span.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")
    # Where clocks go back at midnight, the doubled hour stays with the day that had begun.
    day = np.maximum.accumulate(day)
    inside = np.isin(day, wanted)
    return span[inside], day[inside]


def _intervals_per_step(
    seconds: np.ndarray, day: np.ndarray, device: np.ndarray, day_count: int
) -> np.ndarray:
    """Per day, the intervals in one step of its coarsest logger; all devices are averaged alike.

    Otherwise an hourly inverter would be compared with a sensor's quarter hours. `seconds`
    are counted from the start of the day.
    """
    devices = device.max(initial=0) + 1
    # One number sorts by day, device and time, and is far quicker to sort than three.
    moments = np.sort((day * devices + device) << _DAY_BITS | seconds)
    series = moments >> _DAY_BITS
    within = series[1:] == series[:-1]
    series, gaps = series[1:][within], np.diff(moments)[within]
    count = np.bincount(series)
    gaps = np.sort(series << _DAY_BITS | gaps) - (series << _DAY_BITS)
    timed = np.flatnonzero(count >= 5)
    first, count = (np.cumsum(count) - count)[timed], count[timed]
    step = (gaps[first + (count - 1) // 2] + gaps[first + count // 2]) / 2
    coarsest = np.zeros(day_count)
    np.maximum.at(coarsest, timed // devices, np.where(step <= 3700, step, 0))
    return np.where(coarsest > 1900, 4, np.where(coarsest > 1000, 2, 1))


def _cell_sums(values: np.ndarray, cell: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)


def _cell_means(values: np.ndarray, cell: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    known = ~np.isnan(values)
    return divide(_cell_sums(values[known], cell[known], shape), _cell_sums(known, cell, shape))


def _status_shares(
    status: pd.Series, day: np.ndarray, cell: np.ndarray, shape: tuple[int, int]
) -> dict[str, np.ndarray]:
    """A status is NaN where it does not occur, so that a day is the same whatever came with it."""
    codes, texts = pd.factorize(status)
    told = codes >= 0
    kinds = np.bincount(np.unique(day[told] * len(texts) + codes[told]) // max(len(texts), 1))
    told[told] = kinds[day[told]] <= _MOST_STATUSES
    shares = {}
    for code in np.unique(codes[told]):
        share = _cell_means(np.where(told, codes == code, np.nan), cell, shape)
        shares[f"{STATUS_PREFIX}{texts[code]}"] = np.where(share > 0, share, np.nan)
    return shares
