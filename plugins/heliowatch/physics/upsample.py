"""Divide a weather service's hourly or half-hourly samples among the grid's intervals."""

import numpy as np
import pandas as pd

from heliowatch.domain.readings import INTERVAL
from heliowatch.domain.signals import SATELLITE

_AMOUNTS = ("rainfall", "snowfall")
_MOST_INTERVALS = 4


def upsample_satellite(samples: pd.DataFrame, sun: pd.DataFrame, day: np.ndarray) -> pd.DataFrame:
    """`samples` with a satellite sample for each interval. `sun` and `day` are the grid's.

    Irradiance follows the clear sky within a sample and keeps its mean. Rain and snow keep their
    sums. No sample reaches into the next day.
    """
    is_satellite = (samples["device"] == SATELLITE).to_numpy()
    coarse = samples[is_satellite].sort_values("timestamp")
    first = sun.index.get_indexer(pd.DatetimeIndex(coarse["timestamp"]).floor(INTERVAL))
    coarse, first = coarse[first >= 0], first[first >= 0]
    gaps = pd.Series(
        np.append(np.where(np.diff(day[first]), np.nan, np.diff(first)), np.nan)[: len(first)]
    )
    steps = (
        gaps.groupby(day[first]).transform("min").fillna(_MOST_INTERVALS).clip(1, _MOST_INTERVALS)
    )
    counts = np.minimum(steps.to_numpy(int), np.searchsorted(day, day[first], "right") - first)
    origin = np.repeat(np.arange(len(first)), counts)
    interval = first[origin] + np.arange(len(origin)) - (np.cumsum(counts) - counts)[origin]
    fine = coarse.iloc[origin].assign(timestamp=sun.index[interval])
    for name in set(_AMOUNTS).intersection(fine):
        fine[name] /= counts[origin]
    if "ghi" in fine:
        clear = sun["clear_ghi"].to_numpy()[interval]
        mean = (np.bincount(origin, clear, len(first)) / counts)[origin]
        fine["ghi"] *= np.divide(clear, mean, out=np.ones(len(interval)), where=mean > 1)
    fine["timestamp"] = fine["timestamp"].astype(samples["timestamp"].dtype)
    return pd.concat([samples[~is_satellite], fine], ignore_index=True)
