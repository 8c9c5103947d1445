"""The tree as a detector: trained for a plant's site, asked per interval, decided by day."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from heliowatch.detectors.contract import Scores
from heliowatch.detectors.days import daily_frame
from heliowatch.detectors.nuisance_tree import conditions, examples, simulated, tree
from heliowatch.detectors.nuisance_tree.features import (
    COLUMN,
    FEATURES,
    scene_of,
    without_stand_ins,
)
from heliowatch.detectors.parts import mean_of
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL, Readings
from heliowatch.simulation.nuisance import CLASSES
from heliowatch.util.robust import divide

NOT_JUDGED = -1
FLAG_SHARES = {"snow": 0.4, "dust": 0.5, "humidity": 0.05, "heat": 0.15}
"""The share of a day from which a class counts. Damp and heat last only hours."""
_TAUGHT_LEAVES = 50


class NuisanceTree:
    """Daily values: each class's share of the day, weighted by the clear sky's irradiance.

    `normal` means that no weather explains the output; the equipment may still be at fault.
    """

    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        latitude = _band(readings)
        rows, classes = _recorded(history)
        arrays = _taught_tree(latitude, rows, classes, seed) if len(rows) else _site_tree(latitude)
        return Model(FEATURES, readings.plant.inverter_ids, {"classes": list(CLASSES)}, arrays)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        return by_day(readings, interval_classes(model, readings))

    def error(self, model: Model, recent: History) -> float:
        """The share of healthy or labelled inverter-days that it decides wrongly."""
        readings = recent.readings
        if not readings.days:
            return np.nan
        taught = examples.recorded_classes(readings, recent.entries, scene_of(readings).features())
        stated = interval_classes(model, readings)
        known = ((taught != examples.UNLABELLED) | recent.healthy_slots()) & (stated != NOT_JUDGED)
        right, given = (
            by_day(readings, np.where(known, classes, NOT_JUDGED)).daily["flag"].to_numpy()
            for classes in (np.maximum(taught, conditions.NORMAL), stated)
        )
        return mean_of(np.abs(right - given))


def interval_classes(model: Model, readings: Readings) -> np.ndarray:
    """Intervals by inverters: places in CLASSES, or NOT_JUDGED at night and without data."""
    classes = np.full((len(readings.day), len(readings.plant.inverters)), NOT_JUDGED)
    scene = scene_of(readings)
    if (judged := scene.judged).any():
        arrays = model.arrays or _site_tree(_band(readings))
        rows = scene.features()[judged]
        leaves = tree.leaves_of(arrays, without_stand_ins(rows))
        stated = arrays["answer"][leaves]
        # People may know better than the paper's conditions, but not where nothing was lost.
        overruled = np.isin(leaves, arrays["taught"]) & ~(rows[:, COLUMN["yield"]] > examples.LOSSY)
        doubted = conditions.unfounded(rows, stated) & ~overruled
        stated[doubted] = conditions.cloud_or_normal(rows[doubted])
        classes[judged] = stated
    return classes


def by_day(readings: Readings, classes: np.ndarray) -> Scores:
    weight = np.where(classes != NOT_JUDGED, readings.values("clear_irradiance"), 0)
    total = readings.day_sums(weight)
    shares = {
        name: divide(readings.day_sums(weight * (classes == number)), total)
        for number, name in enumerate(CLASSES)
    }
    flag = np.any([shares[name] >= least for name, least in FLAG_SHARES.items()], axis=0)
    columns = {f"{name}_share": share for name, share in shares.items()}
    daily = daily_frame(readings, flag=np.where(total > 0, flag, np.nan), **columns)
    return Scores(daily, {"class": np.where(classes != NOT_JUDGED, classes, np.nan)})


def sample_classes(model: Model, readings: Readings, samples: pd.DataFrame) -> list[str | None]:
    """The class of each row of `samples`; None at night, for a sensor, or outside the readings.

    `readings` are the samples' days, through `expectation.expect`. An empty model will do.
    """
    classes = interval_classes(model, readings)
    intervals = pd.DatetimeIndex(samples["timestamp"]).tz_convert("UTC").floor(INTERVAL)
    row = readings.sun.index.get_indexer(intervals)
    column = pd.Index(readings.plant.inverter_ids).get_indexer(samples["device"])
    found, inside = np.full(len(samples), NOT_JUDGED), (row >= 0) & (column >= 0)
    found[inside] = classes[row[inside], column[inside]]
    return [None if number == NOT_JUDGED else CLASSES[number] for number in found]


def _recorded(history: History) -> tuple[np.ndarray, np.ndarray]:
    if not history.entries or not history.readings.days:
        return np.empty((0, len(FEATURES))), np.empty(0, int)
    scene = scene_of(history.readings)
    rows = without_stand_ins(scene.features())
    classes = examples.recorded_classes(history.readings, history.entries, rows)
    labelled = scene.judged & (classes != examples.UNLABELLED)
    return rows[labelled], classes[labelled]


def _band(readings: Readings) -> int:
    """The latitude to five degrees, so that neighbours share a simulation. South mirrors north."""
    return 5 * round(min(abs(readings.plant.latitude), 70) / 5)


@lru_cache(maxsize=16)
def _simulated(latitude: int) -> examples.Examples:
    """Always the same years, so that a retraining changes nothing unless people have."""
    return simulated.for_site(latitude, seed=0)


@lru_cache(maxsize=16)
def _site_tree(latitude: int) -> Mapping[str, np.ndarray]:
    return tree.grow(*_simulated(latitude), seed=0) | {"taught": np.empty(0, np.int16)}


def _taught_tree(
    latitude: int, rows: np.ndarray, classes: np.ndarray, seed: int
) -> Mapping[str, np.ndarray]:
    """With room for what people taught, and a list of the leaves that are mostly their doing."""
    parts = _simulated(latitude), examples.recorded(rows, classes, seed)
    rows, classes, weights = map(np.concatenate, zip(*parts, strict=True))
    arrays = tree.grow(rows, classes, weights, seed, leaves=tree.FINE_LEAVES + _TAUGHT_LEAVES)
    leaves = tree.leaves_of(arrays, rows)
    theirs = (np.arange(len(rows)) >= len(parts[0].rows)) & (classes == arrays["answer"][leaves])
    mostly = np.bincount(leaves, weights * theirs) > np.bincount(leaves, weights) / 2
    return arrays | {"taught": np.flatnonzero(mostly).astype(np.int16)}
