"""Production that is switched off and on within minutes, as a grid operator or a market does."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from heliowatch.diagnosis.features.intervals import only, or_zero, with_edges
from heliowatch.util.robust import divide

_HIGH_SUN, _DAYLIGHT = 0.25, 0.1
"""The clear-day envelope as a share of the rating."""
_FLOOR, _SUNLIT = 0.06, 0.3
"""Shares of the envelope: what a farm that is dispatched off still feeds in, and before that."""
_AROUND = 9
"""Intervals. The best of them shows the sky, since a set point lets the output up now and then."""
_USUAL_CLEARNESS = 0.8
_ALONG_THE_DAY = [[0, 1, 0]] * 3


class Dispatch(NamedTuple):
    """Intervals by inverters."""

    at_floor: np.ndarray
    switched_off: np.ndarray
    """The spells at the floor that begin or end more abruptly than the darkest cloud."""
    switching: np.ndarray
    """The samples within the interval swing between the floor and sunshine."""
    possible: np.ndarray
    """In kW: the envelope, at the clearness that the best intervals on either side show."""

    @property
    def held(self) -> np.ndarray:
        return with_edges(self.at_floor) | self.switching


def measure(
    power: np.ndarray,
    spread: np.ndarray,
    envelope: np.ndarray,
    ratings: np.ndarray,
    cloud: np.ndarray,
) -> Dispatch:
    """`spread` is the standard deviation of the samples within each interval, in kW.

    `cloud` marks where a sensor shows that the sky accounts for the power.
    """
    low, high = (divide(power + sign * or_zero(spread), envelope) for sign in (-1, 1))
    sunny = envelope > _HIGH_SUN * ratings
    at_floor, sunlit = sunny & ~cloud & (high < _FLOOR), sunny & (high > _SUNLIT)
    spells, _ = ndimage.label(at_floor, _ALONG_THE_DAY)
    abrupt = at_floor & np.isin(spells, spells[with_edges(with_edges(sunlit))])
    shown = only((envelope > _DAYLIGHT * ratings) & ~at_floor, high)
    best = pd.DataFrame(ndimage.maximum_filter1d(or_zero(shown), _AROUND, axis=0) + 0 * shown)
    before, after = best.ffill().to_numpy(), best.bfill().to_numpy()
    clearness = (np.fmin(before, after) + np.fmax(before, after)) / 2
    possible = envelope * np.nan_to_num(clearness, nan=_USUAL_CLEARNESS).clip(0, 1)
    return Dispatch(at_floor, abrupt, sunlit & ~cloud & (low < _FLOOR), possible)
