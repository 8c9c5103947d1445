"""The tree as published: six measured signals, thinned normal rows, and no weights."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.detectors.contract import Scores
from heliowatch.detectors.measured import irradiance
from heliowatch.detectors.nuisance_tree import tree
from heliowatch.detectors.nuisance_tree.conditions import CLOUD, DUST, NORMAL
from heliowatch.detectors.nuisance_tree.detector import NOT_JUDGED, by_day
from heliowatch.detectors.parts import mean_of
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.physics.power import ratings
from heliowatch.simulation import Site, make_plant, simulate
from heliowatch.simulation.nuisance import CLASSES
from heliowatch.util.robust import divide, median

SIGNALS = ("temp_air", "relative_humidity", "poa_global", "voltage_dc", "current_dc", "power_ac")
ONE_IN = 200
"""Of so many normal rows, one is trained on."""
_EDGE = 2
_VOLTAGE, _CURRENT, _POWER = map(SIGNALS.index, ("voltage_dc", "current_dc", "power_ac"))


class PublishedNuisanceTree:
    """On a real plant. Its signals are scaled to the simulated inverter's rating and voltage."""

    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        if not readings.days:
            return Model()
        daytime = history.healthy_slots() & (readings.values("power_ac") > 0)
        volts = median(np.where(daytime, readings.values("voltage_dc"), np.nan))
        plant = readings.plant
        rows, classes = simulated_years(Site(plant.latitude, 0, "UTC"), 3, seed, step_minutes=60)
        # The tree must not ask for a signal that the plant lacks.
        rows[:, np.isnan(_measured(readings, volts)).all(axis=(0, 1))] = 0
        arrays = {**train(rows, classes, seed, ONE_IN), "volts": volts}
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


def simulated_years(
    site: Site, years: int, seed: int, step_minutes: int
) -> tuple[np.ndarray, np.ndarray]:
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
    producing = rows[:, _POWER] > 0
    rows[:, [_VOLTAGE, _CURRENT]] *= np.median(rows[producing, _VOLTAGE]) ** np.array([-1, 1])
    classes = simulation.classes()
    # Cloud and dust cost nothing at night.
    classes[~producing & np.isin(classes, (CLOUD, DUST))] = NORMAL
    return rows, classes


def _measured(readings: Readings, volts: np.ndarray) -> np.ndarray:
    """Intervals by inverters by SIGNALS."""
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


def train(
    rows: np.ndarray, classes: np.ndarray, seed: int, one_in: int
) -> Mapping[str, np.ndarray]:
    kept = tree.undersample(classes == NORMAL, one_in, _EDGE) > 0
    return tree.grow(rows[kept], classes[kept], None, seed)
