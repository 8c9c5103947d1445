"""What most of a plant's neighbours have in common, which is then not its own doing."""

import numpy as np

from heliowatch.expectation.reference.series import References
from heliowatch.util.robust import divide, quantile

_HIGH_SUN = 7
_UNDER_PEAK = 0.75
"""Clipping lies near the clear sky's peak, and an order to curtail well under it."""
_COVERED = 0.7
"""Of the day's energy that the better neighbours imply."""


def states(references: References) -> dict[str, np.ndarray]:
    """`neighbours_stopped`, `neighbours_limited` and `neighbours_covered`: 1 where most are so."""
    columns = [at for at, one in enumerate(references.sources) if one.signal == "neighbour"]
    if not columns:
        return {}
    readings, clear = references.readings, references.clear[:, columns]
    stopped = references.stopped[:, columns] & (readings.elevation[:, None] > _HIGH_SUN)
    values = references.values[:, columns]
    known = (stopped | ~np.isnan(values)).sum(axis=1, keepdims=True)
    top = np.fmax.reduceat(clear, readings.day_starts)[readings.day_numbers]
    limited = references.limited[:, columns] & (references.measured[:, columns] < _UNDER_PEAK * top)
    level = divide(readings.day_sums(values), readings.day_sums(clear + 0 * values))
    covered = (level < _COVERED * quantile(level, 0.75, axis=1)[:, None])[readings.day_numbers]

    def most(marked: np.ndarray, share: float) -> np.ndarray:
        return 1.0 * (marked.sum(axis=1, keepdims=True) >= np.maximum(share * known, 2))

    return {
        "neighbours_stopped": most(stopped, 0.75),
        "neighbours_limited": most(limited, 0.5),
        "neighbours_covered": most(stopped | covered, 1 / 3),
    }
