"""A supervised class for each daytime sample, for each inverter."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.labels import fault_labels
from heliowatch.detectors.papers.regression_svm import classifier, reference, terms
from heliowatch.detectors.papers.regression_svm.terms import REFERENCE, TA, TPV, I, P, S, V
from heliowatch.detectors.parts import Part
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.physics.power import ratings

MIN_DAYS = 14
ENOUGH_FAULTY_DAYS = 20
_MIN_KNOWN = 0.7
"""A signal that fewer of the healthy samples have is done without."""


class RegressionSvm:
    memory_days = 0

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        table, window = terms.variables(readings), terms.daytime(readings)[:, None]
        faulty = window & (fault_labels(readings, history.entries)[0] > 0)
        normal = window & history.healthy_slots() & ~faulty
        fitted = {
            inverter: _fit(table[:, n], readings.day, normal[:, n], faulty[:, n], seed)
            for n, inverter in enumerate(readings.plant.inverter_ids)
        }
        return parts.join(terms.NAMES, fitted)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        table, window = terms.variables(readings), terms.daytime(readings)
        abnormal = np.full(table.shape[:2], np.nan)
        for n, part in parts.each(model, readings.plant):
            table[window, n, REFERENCE] = reference.predict(part, table[window, n])
            abnormal[window, n] = classifier.predict(part, table[window, n])
        enough = np.where(readings.day_sums(~np.isnan(abnormal)) >= days.MIN_INTERVALS, 1, np.nan)
        share = readings.day_means(abnormal) * enough
        daily = days.daily_frame(
            readings,
            flag=(share > 0.5) * enough,
            abnormal_share=share,
            reference_kwh=readings.day_sums(table[..., REFERENCE]) * INTERVAL_HOURS * enough,
        )
        return Scores(daily, {"reference": table[..., REFERENCE], "abnormal": abnormal})

    def error(self, model: Model, recent: History) -> float:
        readings = recent.readings
        expected = self.score(model, readings, pd.DataFrame()).curves["reference"]
        miss = np.abs(readings.values("power_ac") - expected) / ratings(readings.plant)
        return parts.mean_of(miss[recent.healthy_slots()])


def write_faults(table: np.ndarray, seed: int) -> np.ndarray:
    """A copy of healthy samples, each with a stop, a loss of current or voltage, or a limit."""
    rng, table = np.random.default_rng(seed), table.copy()
    stopped, less_current, less_voltage, limited = np.eye(4, dtype=bool)[
        rng.integers(4, size=len(table))
    ].T
    kept = np.where(stopped, 0, rng.uniform(0.4, 0.9, len(table)))
    # An array that is not drawn from moves towards open circuit, unless it is disconnected.
    rise = 1 + (1 - kept) * rng.uniform(0.1, 0.3, len(table))
    table[:, P] *= kept
    table[:, I] *= np.select([less_voltage, limited], [1, kept / rise], kept)
    table[:, V] *= np.select(
        [less_current, less_voltage, stopped & (rng.random(len(table)) < 0.3)], [1, kept, 0], rise
    )
    return table


def _fit(
    table: np.ndarray, day: np.ndarray, normal: np.ndarray, faulty: np.ndarray, seed: int
) -> Part | None:
    normal = normal & ~np.isnan(table[:, [P, S]]).any(axis=1)
    known = ~np.isnan(table)
    present = known[normal].sum(axis=0) > _MIN_KNOWN * normal.sum()
    complete = known[:, present].all(axis=1)
    normal, faulty = normal & complete, faulty & complete
    if len(np.unique(day[normal])) < MIN_DAYS:
        return None
    models = reference.well_formulated([variable for variable in (S, TA, TPV) if present[variable]])
    part = reference.fit(table[normal], table[normal, P], day[normal], models)
    table[:, REFERENCE], present[REFERENCE] = reference.predict(part, table), True

    bad, bad_day = table[faulty], day[faulty]
    if len(np.unique(bad_day)) < ENOUGH_FAULTY_DAYS:
        producing = normal & (table[:, P] > 0.1 * np.quantile(table[normal, P], 0.95))
        bad = np.concatenate([bad, write_faults(table[producing], seed)])
        bad_day = np.concatenate([bad_day, day[producing]])
    if not len(bad):
        return None
    return part | classifier.fit(
        np.concatenate([table[normal], bad]),
        np.repeat([False, True], [normal.sum(), len(bad)]),
        np.concatenate([day[normal], bad_day]),
        [[term for term in inputs if present[list(term)].all()] for inputs in terms.CONFIGURATIONS],
        seed,
    )
