"""What the plant's other inverters did at the same instant, which is not this one's doing."""

from typing import NamedTuple

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import median_of_others


class Consensus(NamedTuple):
    """Intervals by inverters."""

    residual: np.ndarray
    """The median of the peers' residuals; NaN where there are none."""
    voices: np.ndarray
    alike: np.ndarray
    """True where those peers face the same way."""


def consensus(readings: Readings, residual: np.ndarray) -> Consensus:
    """Arrays that face the same way share their errors, so they are preferred if three can speak.

    Irradiance borrowed from another plane is so far off that even one such peer is better.
    """
    if residual.shape[1] == 1 or np.isnan(residual).all():
        nobody = np.zeros(residual.shape, int)
        return Consensus(np.full(residual.shape, np.nan), nobody, nobody == 0)
    common, count = median_of_others(residual), _count_others(residual)
    planes = readings.values("plane")[0]
    groups = [np.flatnonzero(planes == plane) for plane in np.unique(planes)]
    alike = np.full(residual.shape, len(groups) == 1)
    enough = np.where(readings.values("reference") == Reference.OWN_SENSOR, 3, 1)
    for group in (group for group in groups if 1 < len(group) < len(planes)):
        within = _count_others(residual[:, group])
        alike[:, group] = chosen = within >= enough[:, group]
        common[:, group] = np.where(chosen, median_of_others(residual[:, group]), common[:, group])
        count[:, group] = np.where(chosen, within, count[:, group])
    return Consensus(common, count, alike)


def shared_part(readings: Readings, residual: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The consensus of the `usable` cells where at least two have a say, else zero."""
    peers = consensus(readings, np.where(usable, residual, np.nan))
    return np.where(peers.voices >= 2, peers.residual, 0.0)


def _count_others(residual: np.ndarray) -> np.ndarray:
    known = ~np.isnan(residual)
    return known.sum(axis=1, keepdims=True) - known
