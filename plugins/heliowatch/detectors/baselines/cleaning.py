"""Outliers in one feature, then samples whose power does not match their irradiance (Yao 3.1.1)."""

import numpy as np

from heliowatch.util.robust import quantile

RADIUS = 0.04
"""Of the rating. The printed ε = 46 is in its own plant's units."""
NEIGHBOURS_SHARE = 25 / 5936
"""The paper's 25 neighbours among its 5,936 samples."""


def inside_whiskers(values: np.ndarray) -> np.ndarray:
    """Rows with no value more than three quartile ranges outside its column's box.

    A column with an empty box, such as wind that is mostly calm, rules out nothing.
    """
    low, high = quantile(values, 0.25), quantile(values, 0.75)
    reach = np.where(high > low, 3 * (high - low), np.inf)
    return ~((values < low - reach) | (values > high + reach)).any(axis=1)


def in_dense_region(offered: np.ndarray, produced: np.ndarray) -> np.ndarray:
    """Samples that DBSCAN puts in a cluster. Both arguments are shares of the rating."""
    from sklearn.cluster import DBSCAN  # Scoring is spared its import.

    if not len(produced):
        return np.zeros(0, bool)
    # Merging near-equal samples into weighted points keeps the cost from growing with their square.
    grain = RADIUS / 4
    points, place, weight = np.unique(
        np.round(offered / grain) + 1j * np.round(produced / grain),
        return_inverse=True,
        return_counts=True,
    )
    neighbours = int(np.clip(NEIGHBOURS_SHARE * len(produced), 3, 25))
    clusters = DBSCAN(eps=RADIUS / grain, min_samples=neighbours).fit_predict(
        np.column_stack([points.real, points.imag]), sample_weight=weight
    )
    return clusters[place] >= 0
