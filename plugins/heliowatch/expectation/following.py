"""Follow each inverter's ratio to its predictors from day to day, and say how sure the result is.

Levels are log ratios. Tables of the past are days by predictors, oldest first.
"""

from typing import NamedTuple

import numpy as np

from heliowatch.expectation.predictors.combining import joint_error, robust_mean
from heliowatch.util.robust import median, quantile, weighted_quantile

NINETY_PERCENT, _EIGHTY_PERCENT = 1.645, 1.282
"""Standard deviations to either side."""
_OFFSET_DAYS, _LEVEL_DAYS = 7, 9
_NEARLY_ALL, _MOST, _MAJORITY, _LARGE_MINORITY = 0.82, 0.7, 0.55, 0.35
_PLAIN_TO_ALL = 5
"""A change of so many errors is as plain to a rough predictor as to the best."""
_BETTER, _STEADY_WITHIN = 0.75, 0.05
_LEAST_ERROR = 0.005
_PER_UNSEEN_DEGREE, _MOST_UNSEEN = 0.001, 0.02
_YOUNG = 0.08
"""The error of a level that rests on a single day."""
_PRIOR_DAYS, _PRIOR_SCALE = 10, 1.4


class Consensus(NamedTuple):
    correction: float
    """What the predictors give at their present ratios, against the model's combination."""
    error: float
    votes: np.ndarray
    """Each predictor's own correction."""
    doubt: np.ndarray
    """Each one's error, raised where it has not been steady."""
    arrays: np.ndarray
    """True for the peers and neighbours that have a vote."""


def offsets(past: np.ndarray) -> np.ndarray:
    """How far each predictor has lately stood from the inverter's healthy production."""
    known = ~np.isnan(past)
    lately = known & (known[::-1].cumsum(axis=0)[::-1] <= _OFFSET_DAYS)
    found = median(np.where(lately, past, np.nan))
    return np.nan_to_num(found, nan=float(np.nan_to_num(median(found))))


def consensus(
    apart: np.ndarray, error: np.ndarray, offset: np.ndarray, are_arrays: np.ndarray
) -> Consensus:
    """Of one day's predictors. The inverter's own production has no part in it."""
    votes, error = (apart - offset)[None], np.nan_to_num(error, nan=1)
    # An array under the better ones is soiled or faulty, and may recover at any time. A sensor
    # that has left the arrays may have gone either way.
    arrays = np.where(are_arrays & ~np.isnan(apart), offset, np.nan)
    under = np.where(
        are_arrays, (quantile(arrays, _BETTER) - offset).clip(0), median(arrays) - offset
    )
    under = np.nan_to_num(under)
    doubt = error * np.hypot(1, under / _STEADY_WITHIN)
    centre, weight = robust_mean(votes, doubt[None])
    joint = joint_error(votes, centre, error[None], weight)
    # Where they are split evenly, the robust mean has taken a side by chance.
    split = _agreed(np.abs(votes - centre)[0], 1 / doubt, _LARGE_MINORITY)
    joint = np.fmax(joint, split / (1 + (~np.isnan(votes)).sum() / 2))
    correction = float(np.nan_to_num(centre[0]))
    return Consensus(correction, float(joint[0]), votes[0], doubt, ~np.isnan(arrays))


def own_level(level: float, before: float, today: Consensus, error: np.ndarray) -> float:
    """The inverter's level, which has moved from `before` only as far as most predictors agree.

    `level` is against the model's combination. A reference that was cleaned, repaired or has
    failed moves against the inverter and all the others alike.
    """
    found = level - today.correction
    sign = np.sign(found - before)
    if np.isnan(sign) or np.isnan(today.votes).all():
        return found
    # Any reference can fall, but one that has been steady can hardly rise.
    doubt, share = (error, _MOST) if sign > 0 else (today.doubt, _MAJORITY)
    weights = 1 / np.maximum(doubt, abs(found - before) / _PLAIN_TO_ALL)
    moved = sign * (level - today.votes - before) + error
    agreed = _agreed(moved, weights, share)
    if today.arrays.any():  # What every other array shares is the plant's or the region's.
        agreed = min(agreed, moved[today.arrays].max())
    return float(before + sign * np.clip(agreed, 0, abs(found - before)))


def against_the_model(level: float, apart: np.ndarray, error: np.ndarray, by_sky: float) -> float:
    """How far the inverter is from the healthy level that its predictors learned.

    Where they disagree, the clear sky of the last weeks decides; without that, it is healthy.
    """
    each = level - apart
    least, most = (sign * _agreed(sign * each, 1 / error, _NEARLY_ALL) for sign in (1, -1))
    return float(np.clip(np.nan_to_num(by_sky), least, most))


def recovery(level: float, apart: np.ndarray, error: np.ndarray, deficit: float) -> float:
    """What nearly all predictors show to have come back of a `deficit` against the model.

    Rain washes the references too, so that few of them may show a change.
    """
    back = min(_agreed(level - apart, 1 / error, _NEARLY_ALL), 0) - deficit
    return float(back) if back > _STEADY_WITHIN else np.nan


def _agreed(changes: np.ndarray, weights: np.ndarray, share: float) -> float:
    """The least that such a share of the predictors show."""
    return weighted_quantile(changes[:, None], weights[:, None], 1 - share)[0]


def present_level(levels: np.ndarray, errors: np.ndarray) -> float:
    """The weighted median of the last days; NaN without any."""
    known = np.flatnonzero(~np.isnan(levels + errors))[-_LEVEL_DAYS:]
    if not len(known):
        return np.nan
    values, weights = levels[known], 1 / errors[known]
    order = np.argsort(values)
    below = weights[order].cumsum()
    return float(np.interp(below[-1] / 2, below - weights[order] / 2, values[order]))


def prior_error(predictors: float, unseen: float, days_learned: float, days_followed: int) -> float:
    """A day's relative error by the predictors' record, the season and the age of the model."""
    season = min(_PER_UNSEEN_DEGREE * unseen, _MOST_UNSEEN)
    young = _YOUNG / np.sqrt(1 + days_learned + 3 * days_followed) * (days_followed < _LEVEL_DAYS)
    return float(np.sqrt(predictors**2 + season**2 + young**2 + _LEAST_ERROR**2))


def calibration(misses: np.ndarray) -> tuple[float, float]:
    """Two factors for `prior_error`, from how many of them past days were off by.

    The first makes nine days in ten fit. The second gives the noise from one day to the next: a
    loss that is still too small to report widens the first, and must not hide behind it.
    """
    misses = misses[~np.isnan(misses)]
    whole = np.abs(misses) / NINETY_PERCENT
    changes = np.abs(np.diff(misses)) / (np.sqrt(2) * _EIGHTY_PERCENT)
    trust = len(misses) / (len(misses) + _PRIOR_DAYS)
    interval, noise = np.nan_to_num([quantile(whole, 0.9), quantile(changes, 0.8)], nan=1.0)
    return float(trust * interval + (1 - trust) * _PRIOR_SCALE), float(max(noise, 1e-3) ** trust)
