"""Estimates for the days that were scanned without interval totals, or without a profile."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.domain.readings import INTERVAL_HOURS


def with_scored_insolation(
    days: pd.DataFrame, ratios: Callable[[str, date, date], pd.DataFrame]
) -> pd.DataFrame:
    """A copy in which such days have `insolation` (kWh/m²) and `sensed_kwh`.

    `ratios` gives a plant's daily values of the detector `performance_ratio` for a period.
    """
    days = days.copy()
    for plant, old in days[days["hours_producing"].isna()].groupby("plant"):
        daily = ratios(str(plant), old["day"].min(), old["day"].max())
        keys = pd.MultiIndex.from_frame(old[["day", "device"]])
        found = daily.reindex(index=keys, columns=["insolation_kwh_m2", "energy_kwh"])
        days.loc[old.index, ["insolation", "sensed_kwh"]] = found.to_numpy(float)
    return days


def daylight_shares(
    energy_kwh: np.ndarray, expected_kwh: np.ndarray, stopped_kwh: np.ndarray
) -> np.ndarray:
    """By the energies, the shares of each day: producing, planned, stopped, idle and missing."""
    stopped = (stopped_kwh / np.fmax(expected_kwh, 1e-9)).clip(0, 1)
    has_data, none = ~np.isnan(energy_kwh), np.zeros(len(stopped))
    idle = (energy_kwh == 0) & (stopped == 0)
    return np.array([has_data * ~idle * (1 - stopped), none, has_data * stopped, idle, ~has_data])


def even_day(
    hours: np.ndarray, noon: np.ndarray, marked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Days by intervals: the row of `hours` that each is in, from 1; and whether it is in any.

    The day lies evenly around `noon`, and its stops fall in the `marked` intervals first.
    """

    def rank(values: np.ndarray) -> np.ndarray:
        return values.argsort(axis=1).argsort(axis=1)

    ends = np.round(np.cumsum(hours[::-1], axis=0) / INTERVAL_HOURS)[:, :, None]
    count = marked.shape[1]
    distance = np.abs(np.arange(count) + 0.5 - noon[:, None])
    due = rank(distance) < ends[-1]
    return len(hours) - (rank(distance + count * (~marked + 2 * ~due)) >= ends).sum(axis=0), due
