"""From slots to days. Arrays are slots by inverters, or days by inverters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliowatch.domain.readings import Readings

MIN_SLOTS = 8
"""A day with fewer usable slots gets no verdict."""


def day_slices(readings: Readings) -> list[slice]:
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
    index = pd.MultiIndex.from_product(
        [pd.Index(readings.days, dtype=object), readings.plant.inverter_ids],
        names=["day", "device"],
    )
    return pd.DataFrame({name: np.ravel(v) for name, v in columns.items()}, index, dtype=float)


def calendar(
    readings: Readings, past: pd.DataFrame, columns: Sequence[str], memory_days: int
) -> tuple[np.ndarray, np.ndarray]:
    """Every date from `memory_days` before the readings to their last, by inverters by columns.

    The past is filled in and the rest is NaN. Also gives the row of each of `readings.days`.
    """
    days = np.unique(readings.day)
    rows = (days - days[:1]).astype(int) + memory_days
    inverters = readings.plant.inverter_ids
    table = np.full((rows.max(initial=0) + 1, len(inverters), len(columns)), np.nan)
    if len(past) and len(days):
        then = np.array(past.index.get_level_values(0), dtype="datetime64[D]")
        row = (then - days[0]).astype(int) + memory_days
        column = pd.Index(inverters).get_indexer(past.index.get_level_values(1))
        kept = (row >= 0) & (row < memory_days) & (column >= 0)
        table[row[kept], column[kept]] = past.reindex(columns=columns).to_numpy(float)[kept]
    return table, rows
