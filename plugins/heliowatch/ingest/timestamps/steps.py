"""Find the step between a logger's samples. Times are seconds since 1970."""

import numpy as np

HOUR, DAY = 3600, 86400
LONGEST_STEP = HOUR
"""Coarser samples can be read but not scanned."""
_STEADY_RUN = 4


def find_steps(moment: np.ndarray, device: np.ndarray, at_end: bool) -> np.ndarray:
    """The logger's step at each row, sorted by device and time; NaN where there is but one time.

    It is the gap in the last steady run, so neither a hole nor jitter passes for a new step.
    """
    step = np.full(len(moment), np.nan)
    for rows in np.split(np.arange(len(moment)), np.flatnonzero(np.diff(device)) + 1):
        gaps = np.diff(moment[rows]).astype(float)
        if not len(forward := np.sort(gaps[gaps > 0])):
            continue
        usual = forward[(len(forward) - 1) // 2]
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
    some_unknown = 0 < len(known_steps) < len(step)
    return np.nan_to_num(step, nan=np.median(known_steps)) if some_unknown else step
