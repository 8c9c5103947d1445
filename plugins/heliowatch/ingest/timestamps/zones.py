"""Convert a logger's local times to UTC, across clock changes. Times are seconds since 1970."""

import numpy as np
import pandas as pd

from heliowatch.ingest.timestamps.steps import DAY, HOUR

_CLOCKS_GO_BACK = [*range(401, 408), *range(1025, 1032), *range(1101, 1108)]


def second_pass(wall: np.ndarray, device: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Which `doubtful` rows belong to the second run through the hour that a clock change doubles.

    Those are the repeats of a time, and times that are there once but come after later ones.
    """
    second = np.zeros(len(wall), bool)
    rows = np.flatnonzero(doubtful)
    if len(rows):
        night = pd.Series(wall[rows]).groupby([device[rows], (wall[rows] + 12 * HOUR) // DAY])
        passed = wall[rows] < night.cummax().groupby(night.ngroup()).shift()
        alike = pd.Series(rows).groupby([device[rows], wall[rows]])
        second[rows] = np.where(alike.transform("size") > 1, alike.cumcount() % 2, passed)
    return second


def could_be_doubled(wall: np.ndarray, device: np.ndarray) -> np.ndarray:
    """With no zone to ask: one hour twice on a Sunday night, in a week when clocks go back."""
    times = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    night = ((wall + HOUR) % DAY <= 5 * HOUR) & ((wall + HOUR) // DAY % 7 == 3)
    rows = np.flatnonzero(night & ((times.month * 100 + times.day).isin(_CLOCKS_GO_BACK)))
    doubtful = np.zeros(len(wall), bool)
    if len(rows):
        again = second_pass(wall[rows], device[rows], np.ones(len(rows), bool))
        repeats = pd.Series(np.where(again, wall[rows], np.nan))
        repeats = repeats.groupby([device[rows], (wall[rows] + HOUR) // DAY])
        doubtful[rows] = repeats.transform("max") - repeats.transform("min") <= HOUR
    return doubtful


def zone_offsets(wall: np.ndarray, device: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each local time's seconds east of UTC, and whether the clocks skipped that time."""
    times = pd.DatetimeIndex(wall.astype("datetime64[s]"))

    def offsets(summer: bool, skipped: str | pd.Timedelta) -> np.ndarray:
        local = times.tz_localize(zone, np.full(len(wall), summer), skipped)
        return np.where(local.isna(), np.nan, wall - local.as_unit("s").asi8)

    one, other = offsets(True, "NaT"), offsets(False, "NaT")
    skipped = np.isnan(one)
    first, second = np.maximum(one, other), np.minimum(one, other)
    offset = np.where(second_pass(wall, device, first > second), second, first)
    if skipped.any():
        offset[skipped] = zone_offsets(wall[skipped] - DAY, device[skipped], zone)[0]
    return offset, skipped
