"""Labelled rows to learn from, and those of them that people recorded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliowatch.detectors.labels import covered
from heliowatch.detectors.nuisance_tree.conditions import CLOUD, DUST, HEAT, HUMIDITY, NORMAL, SNOW
from heliowatch.detectors.nuisance_tree.features import COLUMN, FEATURES
from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import Readings
from heliowatch.simulation.nuisance import CLOUDY

UNLABELLED = -1
LOSSY = 0.92
"""A yield under this shows a loss."""
_CLASS_OF_CAUSE = {"snow": SNOW, "humidity": HUMIDITY, "heat": HEAT, "soiling": DUST}
_SAY_NOTHING = "", "data_gap", "sensor_fault"
_COPIES, _MOST_ROWS = 40, 4000
_BLUR = {
    "clearness": 0.15,
    "temp_air": 3,
    "day_temp_air": 3,
    "normal_temp": 3,
    "relative_humidity": 12,
}


class Examples(NamedTuple):
    rows: np.ndarray
    classes: np.ndarray
    weights: np.ndarray
    """Restore the classes' real shares, which thinning the common ones has changed."""


def recorded_classes(readings: Readings, entries: Sequence[Entry], rows: np.ndarray) -> np.ndarray:
    """Intervals by inverters: the class that people gave. `rows` are the readings' features."""
    classes = np.full(rows.shape[:2], UNLABELLED)
    # An entry often spans whole days, of which only the hours that lost something show its cause.
    lossy = ~(rows[..., COLUMN["yield"]] > LOSSY)
    cloudy = rows[..., COLUMN["clearness"]] < CLOUDY
    for entry in entries:
        cells = covered(readings, entry)
        if entry.kind == "healthy":
            classes[cells] = np.where(cloudy[cells], CLOUD, NORMAL)
        elif entry.kind == "fault" and entry.cause not in _SAY_NOTHING:
            classes[cells & lossy] = _CLASS_OF_CAUSE.get(entry.cause, NORMAL)
    return classes


def recorded(rows: np.ndarray, classes: np.ndarray, seed: int) -> Examples:
    """Labelled rows, copied with small changes so that the tree learns like days, not that day.

    The copies also let one recorded day outweigh the simulated days that resemble it.
    """
    random = np.random.default_rng(seed)
    # Each class has its own allowance, or a year of logged outages would drown one correction.
    groups = [random.permutation(np.flatnonzero(classes == one)) for one in np.unique(classes)]
    most = _MOST_ROWS // len(groups)
    chosen = np.concatenate([np.resize(one, min(len(one) * _COPIES, most)) for one in groups])
    blur = [_BLUR.get(name, 0.03) for name in FEATURES]
    blurred = rows[chosen] + random.normal(0, blur, (len(chosen), len(FEATURES)))
    return Examples(blurred.clip(0), classes[chosen], np.ones(len(chosen)))
