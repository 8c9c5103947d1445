"""One inverter's healthy AC power: physics, times a learned factor that holds shade and losses."""

from dataclasses import dataclass

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.expectation.geometry import profile_angle
from heliowatch.expectation.reference.irradiance import Reference
from heliowatch.physics.power import TYPICAL_YIELD, rated_power, ratings_by_day
from heliowatch.util import boosting
from heliowatch.util.robust import divide, stacked

FEATURES = (
    "elevation",
    "azimuth",
    "light",
    "clearness",
    "flicker",
    "temp_cell",
    "borrowed",
    "profile_angle",
)
"""New ones go last: a stored model reads as many as it was trained on."""
MIN_LIGHT = 20.0
MIN_SLOTS = 150
_TREES = {"max_depth": 5, "max_bin": 64, "min_child_weight": 6, "nthread": 1}


@dataclass(frozen=True)
class Conditions:
    """What the model is told. Arrays are slots by inverters; `features` adds a last axis."""

    features: np.ndarray
    rated: np.ndarray
    lit: np.ndarray


def conditions(readings: Readings) -> Conditions:
    light, temp_cell = readings.values("light"), readings.values("temp_cell")
    elevation = readings.elevation[:, None]
    # Measured from the side that the sun never visits, so that the day's path has no jump.
    azimuth = (readings.azimuth + 180 * (readings.plant.latitude < 0)) % 360
    clearness = divide(light, readings.values("clear_light"))
    change = np.abs(readings.change(clearness))
    flicker = np.nan_to_num(np.fmax(change, np.roll(change, -1, axis=0)))
    borrowed = readings.values("reference") != Reference.OWN_SENSOR
    columns = (elevation, azimuth[:, None], light, clearness, flicker, temp_cell, borrowed)
    dc_kw = ratings_by_day(readings.plant, readings.day)[0]
    return Conditions(
        features=stacked([*columns, profile_angle(readings)], np.float32),
        rated=rated_power(readings.plant, light, temp_cell, dc_kw),
        lit=(light > MIN_LIGHT) & (elevation > 2),
    )


def fit_factor(features: np.ndarray, factor: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Trees for the factor (output over rated power), and for how far it strays from them."""
    import xgboost  # Scoring is spared its import.

    light = features[:, FEATURES.index("light")]
    weight = np.minimum(light / 300, 1)
    table = xgboost.QuantileDMatrix(features, factor, weight=weight, max_bin=64, nthread=1)
    settings = _TREES | {"seed": seed, "eta": 0.25}
    trees = xgboost.Booster(settings, [table])
    boosting.grow(trees, table, range(16))
    # Later rounds listen less to the slots that the first ones could not explain.
    miss = np.abs(factor - trees.predict(table))
    table.set_weight(weight / np.maximum(miss / (3 * np.median(miss) + 1e-6), 1))
    boosting.grow(trees, table, range(16, 50))

    table.set_label(np.abs(factor / trees.predict(table).clip(0.05) - 1).clip(max=0.5))
    table.set_weight(weight)
    scatter = xgboost.Booster(settings | {"min_child_weight": 20, "eta": 0.35}, [table])
    boosting.grow(scatter, table, range(12))
    return {"factor": boosting.to_bytes(trees), "scatter": boosting.to_bytes(scatter)}


def predict_factor(
    arrays: dict[str, np.ndarray], features: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The factor and its usual relative error; from rules of thumb where nothing is learned."""
    if "factor" not in arrays:
        elevation, _, light, _, flicker, *_ = features.T
        dim = np.minimum(light / 150, 1)
        return TYPICAL_YIELD * dim**0.15, 0.02 + 0.5 / elevation + 0.1 * (1 - dim) + 0.1 * flicker
    factor, scatter = (boosting.predict(arrays[name], features) for name in ("factor", "scatter"))
    return factor.clip(0), scatter.clip(0.008)


def row_shade_angle(features: np.ndarray, performance: np.ndarray) -> float | None:
    """The profile angle under which sunshine costs a tenth or more, morning and afternoon alike."""
    sunny = features[:, FEATURES.index("clearness")] > 0.8
    angle, later = features[:, FEATURES.index("profile_angle")], features[:, 1] > 180
    shaded = None
    for top in range(10, 46, 3):
        band = sunny & (angle >= top - 3) & (angle < top)
        halves = [performance[band & (later == half)] for half in (False, True)]
        if min(map(len, halves)) >= 5:
            if max(map(np.median, halves)) > 0.9:
                return shaded
            shaded = float(top)
    return shaded if shaded != top else None


def clipping_level(power: np.ndarray) -> float:
    """The output at which many slots pile up under a ceiling; infinite if there is none."""
    top = float(np.quantile(power, 0.998))
    at_top = (power > 0.99 * top).sum()
    just_under = ((power > 0.94 * top) & (power <= 0.99 * top)).sum()
    return top if at_top >= 12 and at_top > 0.6 * just_under else np.inf
