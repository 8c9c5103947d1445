"""From intervals to days. Arrays are intervals by inverters, or days by inverters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliowatch.domain.readings import Readings

MIN_INTERVALS = 8
"""A day with fewer usable intervals is not scored."""


def day_slices(readings: Readings) -> list[slice]:
    """The intervals of each of `readings.days`."""
    bounds = np.searchsorted(readings.day_numbers, np.arange(len(readings.days) + 1))
    return [slice(*bounds[day : day + 2]) for day in range(len(readings.days))]


def longest_run(found: np.ndarray, axis: int = 0) -> np.ndarray:
    """The greatest number of consecutive true values."""
    total = found.cumsum(axis)
    return (total - np.maximum.accumulate(np.where(found, 0, total), axis)).max(axis, initial=0)


def blank(readings: Readings, columns: Sequence[str]) -> dict[str, np.ndarray]:
    """Columns for `daily_frame` that say nothing yet."""
    shape = len(readings.days), len(readings.plant.inverters)
    return {name: np.full(shape, np.nan) for name in columns}


def daily_frame(readings: Readings, **columns: np.ndarray) -> pd.DataFrame:
    """`Scores.daily` from arrays of days by inverters."""
    levels = [readings.days, readings.plant.inverter_ids]
    index = pd.MultiIndex.from_product(levels, names=["day", "device"])
    table = np.array([np.ravel(values) for values in columns.values()], float)
    return pd.DataFrame(table.T, index, list(columns), copy=False)


def calendar(
    readings: Readings, past: pd.DataFrame, columns: Sequence[str], memory_days: int
) -> tuple[np.ndarray, np.ndarray]:
    """Every date from `memory_days` before the readings to their last, by inverters by columns.

    The past is filled in and the rest is NaN. Also gives the row of each of `readings.days`.
    """
    days = readings.day[readings.day_starts]
    rows = (days - days[:1]).astype(int) + memory_days
    inverters = readings.plant.inverter_ids
    table = np.full((rows.max(initial=0) + 1, len(inverters), len(columns)), np.nan)
    if len(past) and len(days):
        (dates, devices), (of_day, of_device) = past.index.levels, past.index.codes
        row = (np.array(dates, "datetime64[D]") - days[0]).astype(int)[of_day] + memory_days
        column = _places(devices.tolist(), inverters)[of_device]
        kept = (row >= 0) & (row < memory_days) & (column >= 0)
        source = _places(columns, past.columns.tolist())
        values = np.where(source >= 0, past.to_numpy(float)[kept][:, source], np.nan)
        table[row[kept], column[kept]] = values
    return table, rows


def _places(names: Sequence[str], among: Sequence[str]) -> np.ndarray:
    """-1 for a name that is not among them."""
    places = {name: place for place, name in enumerate(among)}
    return np.array([places.get(name, -1) for name in names], int)
