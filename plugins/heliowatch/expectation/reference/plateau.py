"""Where the inverters are the only reference, a limit on them all would pass for cloud."""

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.util.robust import divide, median

_FLAT = 1.012
# Two and a half hours, so that an hourly logger needs three samples.
_LEAST_SLOTS = 10
_CLEAREST = 1.1


def hidden_light(readings: Readings, implied: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Per slot, the factor by which the light exceeds what the plant's output implies.

    No sky stays level for hours. Under a plateau it is taken to be as clear as on either side.
    """
    level = median(implied, axis=1)
    level = np.where((readings.elevation > 10) & (level > 100), level, np.nan)
    spells = max(len(level) - _LEAST_SLOTS + 1, 0)
    spell = np.array([level[start : start + spells] for start in range(_LEAST_SLOTS)])
    begins = np.flatnonzero(spell.max(axis=0) < _FLAT * spell.min(axis=0))
    flat = np.zeros(len(level), bool)
    flat[begins[:, None] + np.arange(_LEAST_SLOTS)] = True
    clearness = divide(level, median(clear, axis=1))
    factor = np.ones(len(level))
    for start, end in np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2):
        sides = clearness[max(start - 2, 0) : start + 1], clearness[end - 1 : end + 2]
        around = min(float(np.mean([np.nanmax(side) for side in sides])), _CLEAREST)
        factor[start:end] = np.maximum(around / clearness[start:end], 1)
    return factor
