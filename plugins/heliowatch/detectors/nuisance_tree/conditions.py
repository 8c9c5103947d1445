"""What must hold before the weather can be blamed: the paper's Table 1, with room for error.

A single tree has odd corners. These conditions clean its examples and check its answers.
"""

import numpy as np

from heliowatch.detectors.nuisance_tree.features import by_name
from heliowatch.simulation.nuisance import CLASSES, CLOUDY, HOT, HUMID

NORMAL, SNOW, HUMIDITY, CLOUD, DUST, HEAT = range(len(CLASSES))
_THAWING = 7.0
_CAPPED = 0.2


def unfounded(rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """True where a row's signals cannot show the nuisance fault of its class.

    A comparison with NaN is false, so `a < b` needs the signal and `~(a > b)` does without it.
    """
    of = by_name(rows)
    alive = of["day_brightness"] > 0
    uncapped = of["day_capped"] < _CAPPED
    even = (of["dip"] > 0.85) & (of["dip"] < 1.07)
    founded = {
        SNOW: uncapped
        & ((of["day_temp_air"] < _THAWING) | (np.isnan(of["day_temp_air"]) & alive))
        & ((of["yield"] < 0.8) | (np.isnan(of["yield"]) & (of["day_brightness"] < 0.12)))
        & ~(of["peers_yield"] > 0.9),
        HUMIDITY: alive & (of["relative_humidity"] > HUMID - 3) & ~(of["yield"] > 0.5),
        HEAT: uncapped & (of["temp_air"] > HOT - 2) & (of["yield"] > 0.35) & (of["yield"] < 0.9),
        DUST: uncapped & even & (of["day_yield"] < 0.94) & (of["day_yield"] > 0.6),
    }
    return np.any([(classes == number) & ~holds for number, holds in founded.items()], axis=0)


def cloud_or_normal(rows: np.ndarray) -> np.ndarray:
    """Cloud explains a dull sky, but not an inverter that falls short even of that."""
    of = by_name(rows)
    dull = np.where(np.isnan(of["yield"]), of["day_brightness"], of["clearness"]) < CLOUDY
    amiss = (
        (of["day_yield"] < 0.75)
        | (of["yield"] < 0.6)
        | (of["day_yield"] < of["peers_yield"] - 0.15)
        | (of["day_brightness"] < 0.8 * of["peers_brightness"])
        | (of["day_brightness"] == 0)
    )
    return np.where(dull & ~amiss, CLOUD, NORMAL)
