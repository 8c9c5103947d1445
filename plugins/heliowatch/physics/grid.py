"""Put samples on the regular 15-minute grid, with the sun's position in each interval."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.domain.readings import SLOT, STATUS_PREFIX, Readings
from heliowatch.domain.signals import SIGNALS, STATUS, describe
from heliowatch.domain.site import Site
from heliowatch.physics.sun import sun_and_sky
from heliowatch.physics.upsample import upsample_satellite
from heliowatch.util.robust import divide

_SLOT_SECONDS = 900
_MOST_STATUSES = 24
"""Of one day. More than that is a column of messages or counts, and no status."""
_VARYING = ("power_ac", "current_ac", "current_dc", "voltage_ac", "voltage_dc", "temp_inverter")


def to_readings(plant: Site, samples: pd.DataFrame, days: Sequence[date]) -> Readings:
    """Put canonical samples on the grid of `days`. A day's values depend on that day alone.

    `samples` has `timestamp` (with a zone; the start of an interval), `device` and signals.
    What a mean would hide is kept beside it: `spread_<signal>`, the standard deviation within the
    interval; `stopped_share`, its share of samples without production; and a share per status.
    """
    slots, slot_day = _grid(plant.timezone, days)
    sun = sun_and_sky(plant, slots + SLOT / 2).set_axis(slots)
    samples = upsample_satellite(samples, sun, slot_day) if len(samples) else samples
    names = [name for name in samples.columns if describe(name) and name != STATUS]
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
    signals = {}
    for name in names:
        values = samples[name].to_numpy(float, na_value=np.nan)[kept]
        signals[name] = mean = _cell_means(values, cell, shape)
        if name in _VARYING and (spread := _cell_spreads(values, cell, mean)) is not None:
            signals[f"spread_{name}"] = spread
            if name == "power_ac":
                stopped = np.where(np.isnan(values), np.nan, values <= 0.02 * mean.ravel()[cell])
                signals["stopped_share"] = _cell_means(stopped, cell, shape) + 0 * spread
    if STATUS in samples:
        signals |= _status_shares(samples[STATUS][kept], day_number[row], cell, shape)
    signals = {name: values[block] for name, values in signals.items()}
    if (width > 1).any():
        signals["slots_per_sample"] = np.where(width > 1, width, np.nan)[:, None] * np.ones(shape)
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


def _cell_spreads(values: np.ndarray, cell: np.ndarray, mean: np.ndarray) -> np.ndarray | None:
    """NaN where an interval has a single sample; None where none has more."""
    count = np.bincount(cell[~np.isnan(values)], minlength=mean.size).reshape(mean.shape)
    if count.max(initial=0) < 2:
        return None
    variance = _cell_means((values - mean.ravel()[cell]) ** 2, cell, (len(mean), mean.shape[1]))
    return np.sqrt(variance * divide(count, count - 1))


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
