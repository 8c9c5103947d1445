"""From a logger's clock to UTC, and the step between its samples. Times are seconds since 1970."""

import numpy as np
import pandas as pd

HOUR, DAY = 3600, 86400
LONGEST_STEP = HOUR
"""Coarser samples can be read but not scanned."""
_STEADY_RUN = 4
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


def steps(moment: np.ndarray, device: np.ndarray, at_end: bool) -> np.ndarray:
    """The logger's step at each row, sorted by device and time; NaN where there is but one time.

    It is the gap in the last steady run, so neither a hole nor jitter passes for a new step.
    """
    step = np.full(len(moment), np.nan)
    for rows in np.split(np.arange(len(moment)), np.flatnonzero(np.diff(device)) + 1):
        gaps = np.diff(moment[rows]).astype(float)
        if not (gaps > 0).any():
            continue
        usual = np.quantile(gaps[gaps > 0], 0.5, method="lower")
        if usual > 27 * DAY:  # months and years differ in length
            step[rows] = np.round(np.insert(gaps, 0 if at_end else len(gaps), usual) / DAY) * DAY
            continue
        grain = DAY if usual > 22 * HOUR else 60 if usual > 45 else 1
        gaps = np.round(gaps / grain) * grain
        run = np.cumsum(np.diff(gaps, prepend=0) != 0)
        steady = (np.bincount(run)[run] >= _STEADY_RUN) & (gaps > 0)
        steady &= gaps <= max(1.1 * usual, LONGEST_STEP)
        # A row's interval is the gap after it, or with `at_end` the gap before it.
        onward = slice(None, None, -1 if at_end else 1)
        gaps, steady = np.append(gaps[onward], 0), np.append(steady[onward], False)
        last = np.maximum.accumulate(np.where(steady, np.arange(len(rows)), steady.argmax()))
        step[rows[onward]] = gaps[last] if steady.any() else np.round(usual / grain) * grain
    known_steps = step[~np.isnan(step)]
    return np.nan_to_num(step, nan=np.median(known_steps)) if len(known_steps) else step
