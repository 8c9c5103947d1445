"""The daily KPI of cell occupancy, its limits and the warning levels (Betti 2021, 3.1)."""

import numpy as np

from heliowatch.detectors.som.lattice import CELLS
from heliowatch.util.robust import divide


def hits(units: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Groups by cells: how many samples of each group, such as a day, fell in each cell."""
    return np.bincount(group * CELLS + units, minlength=groups * CELLS).reshape(groups, CELLS)


def occupancy_kpi(counts: np.ndarray, trained: np.ndarray) -> np.ndarray:
    """Σ p · (1 − |p_train − p|) / (1 + |p_train − p|) over the cells, for each row of `counts`.

    It is 1 when the day fills the map as the training did, and NaN for a day without samples.
    """
    table = counts.reshape(-1, counts.shape[-1])
    # A day hits few of the cells, and the others add nothing.
    row, cell = np.divmod(np.flatnonzero(table > 0), table.shape[1])
    samples = np.bincount(row, table[row, cell], len(table))
    share = table[row, cell] / samples[row]
    apart = np.abs(trained[cell] - share)
    kpi = np.bincount(row, share * (1 - apart) / (1 + apart), len(table))
    return np.where(samples > 0, kpi, np.nan).reshape(counts.shape[:-1])


def for_full_day(kpi: np.ndarray, samples: np.ndarray, full: float) -> np.ndarray:
    """The KPI as if the day had `full` samples, so that short days and gaps do not lower it.

    A sample alone in its cell holds 1/n of the day, so even a perfect day has (n − 1)/(n + 1).
    """
    best = divide(samples - 1.0, samples + 1.0)
    return np.minimum(divide(kpi, best) * (full - 1) / (full + 1), 1)


def control_limits(kpi: np.ndarray) -> np.ndarray:
    """μ − 3σ and μ − 5σ of the training days' KPI."""
    return np.nanmean(kpi) - np.array([3, 5]) * np.nanstd(kpi)


def warning_level(
    kpi: np.ndarray, before: np.ndarray, limit_3: np.ndarray, limit_5: np.ndarray
) -> np.ndarray:
    """0, or while the KPI falls: 1 under μ − 3σ and 3 under μ − 5σ, plus 1 from the second day.

    `before` is the previous day's KPI; where it is unknown, a low KPI counts as a fall.
    """
    level = np.select(
        [kpi >= before, kpi < limit_5, kpi < limit_3],
        [0, 3 + (before < limit_5), 1 + (before < limit_3)],
    )
    return np.where(np.isnan(kpi), np.nan, level)
