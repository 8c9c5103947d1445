"""What the plant's other inverters did at the same instant, which is not this one's doing."""

import numpy as np

from heliowatch.fleet import Plant
from heliowatch.physics.sun import orientation_groups
from heliowatch.robust import median_of_others

ENOUGH_PEERS = 2


def common_part(plant: Plant, residual: np.ndarray) -> np.ndarray:
    """The median residual of the others (slots by inverters); NaN where there are none.

    Arrays that face the same way share their errors, so they are preferred if three can speak.
    """
    common = median_of_others(residual)
    groups = orientation_groups(plant)
    for group in groups if len(groups) > 1 else ():
        alike = residual[:, group]
        common[:, group] = np.where(
            count_peers(alike) >= 3, median_of_others(alike), common[:, group]
        )
    return common


def count_peers(residual: np.ndarray) -> np.ndarray:
    known = ~np.isnan(residual)
    return known.sum(axis=1, keepdims=True) - known


def shared_part(plant: Plant, residual: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """`common_part` of the `usable` cells where enough of them agree to trust it, else zero."""
    voices = np.where(usable, residual, np.nan)
    return np.where(count_peers(voices) >= ENOUGH_PEERS, common_part(plant, voices), 0.0)
