"""The tree as published: six measured signals, thinned normal rows, and no weights."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.detectors.contract import Scores
from heliowatch.detectors.measured import irradiance
from heliowatch.detectors.nuisance_tree import tree
from heliowatch.detectors.nuisance_tree.conditions import CLOUD, DUST, NORMAL
from heliowatch.detectors.nuisance_tree.detector import NOT_JUDGED, by_day
from heliowatch.detectors.parts import mean_of
from heliowatch.evaluation.measures import accuracy, confusion_matrix
from heliowatch.learning import History, Model
from heliowatch.physics.power import ratings
from heliowatch.readings import Readings
from heliowatch.robust import divide, median
from heliowatch.simulation import WINDSOR, Site, make_plant, simulate
from heliowatch.simulation.nuisance import CLASSES

SIGNALS = ("temp_air", "relative_humidity", "poa_global", "voltage_dc", "current_dc", "power_ac")
TEST_SEEDS = [1234, 826453, 745123, 785412, 745698, 132542]
TEST_SEEDS += [8712312, 1325412, 132123, 462513, 128465, 432156]
"""Those of the paper's Table 3."""
_ONE_IN, _EDGE = 200, 2


class Experiment(NamedTuple):
    published_accuracy: float
    """The paper's 96.7%: it does not count a normal row that was called a fault."""
    accuracy: float
    normal_right: float
    """The paper's 81.7%."""
    confusion: pd.DataFrame


def experiment(
    seeds: Sequence[int] = TEST_SEEDS, step_minutes: int = 5, one_in: int = _ONE_IN
) -> Experiment:
    """Train on five simulated years at Windsor, and test on one more for each seed.

    `one_in` so many normal rows are kept for training; 1 keeps the real class shares.
    """
    fitted = _train(*_years(WINDSOR, 5, 0, step_minutes), 0, one_in)
    tests = [_years(WINDSOR, 1, seed, step_minutes) for seed in seeds]
    true = np.concatenate([classes for _, classes in tests])
    said = np.concatenate([tree.predict(fitted, rows) for rows, _ in tests])
    names = np.array(CLASSES)
    return Experiment(
        published_accuracy=accuracy(true, np.where(true == NORMAL, NORMAL, said)),
        accuracy=accuracy(true, said),
        normal_right=accuracy(true[true == NORMAL], said[true == NORMAL]),
        confusion=confusion_matrix(names[true], names[said], CLASSES),
    )


class PublishedNuisanceTree:
    """On a real plant. Its signals are scaled to the simulated inverter's rating and voltage."""

    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        if not readings.days:
            return Model()
        lit = history.healthy_slots() & (readings.values("power_ac") > 0)
        volts = median(np.where(lit, readings.values("voltage_dc"), np.nan))
        plant = readings.plant
        rows, classes = _years(Site(plant.latitude, 0, "UTC"), 3, seed, 60)
        rows[:, np.isnan(_measured(readings, volts)).all(axis=(0, 1))] = 0
        arrays = {**_train(rows, classes, seed, _ONE_IN), "volts": volts}
        return Model(SIGNALS, plant.inverter_ids, {"classes": list(CLASSES)}, arrays)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        ids = readings.plant.inverter_ids
        classes = np.full((len(readings.day), len(ids)), NOT_JUDGED)
        if model.arrays:
            volts = pd.Series(model.arrays["volts"], model.inverters).reindex(ids).to_numpy()
            judged = ~np.isnan(readings.values("power_ac"))
            classes[judged] = tree.predict(model.arrays, _measured(readings, volts)[judged])
        return by_day(readings, classes)

    def error(self, model: Model, recent: History) -> float:
        """The share of healthy inverter-days that it flags."""
        flags = self.score(model, recent.readings, pd.DataFrame()).daily["flag"].to_numpy()
        return mean_of(flags[recent.healthy.to_numpy(bool).ravel()])


def _years(site: Site, years: int, seed: int, step_minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of SIGNALS for an inverter of unit rating and unit voltage, and their classes."""
    simulation = simulate(
        make_plant(1, site=site, dc_kw=1),
        date(2001, 1, 1),
        365 * years,
        seed=seed,
        step_minutes=step_minutes,
        nuisance=True,
        signals=SIGNALS,
    )
    rows = np.column_stack([np.fmax.reduce(simulation.logged[name], axis=1) for name in SIGNALS])
    rows[:, 3:5] *= np.median(rows[rows[:, 5] > 0, 3]) ** np.array([-1, 1])
    classes = simulation.nuisance.classes(simulation.weather.sunshine)
    # Cloud and dust cost nothing at night.
    classes[(rows[:, 5] == 0) & np.isin(classes, (CLOUD, DUST))] = NORMAL
    return rows, classes


def _measured(readings: Readings, volts: np.ndarray) -> np.ndarray:
    """Slots by inverters by SIGNALS."""
    dc_kw = ratings(readings.plant)
    columns = (
        readings.values("temp_air"),
        readings.values("relative_humidity"),
        irradiance(readings),
        divide(readings.values("voltage_dc"), volts),
        readings.values("current_dc") * volts / dc_kw,
        readings.values("power_ac") / dc_kw,
    )
    return np.stack(columns, axis=-1)


def _train(
    rows: np.ndarray, classes: np.ndarray, seed: int, one_in: int
) -> Mapping[str, np.ndarray]:
    kept = tree.undersample(classes == NORMAL, one_in, _EDGE) > 0
    return tree.grow(rows[kept], classes[kept], None, seed)
