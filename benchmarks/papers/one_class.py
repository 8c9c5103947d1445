"""The one-class paper's tables: the indices with and without correction, and the three variants."""

import numpy as np
import pandas as pd
from benchmarks.papers.madrid import Trial

from heliowatch.detectors.papers.one_class_svm import (
    PLAIN,
    WITH_ERROR,
    WITH_VARIABILITY,
    OneClassSvm,
)
from heliowatch.evaluation.measures import r_squared

PAPER = {
    "plain": (PLAIN, 9),
    "with variability": (WITH_VARIABILITY, 15),
    "with variability and error": (WITH_ERROR, 16),
}
"""The inputs, and how many of 20 faulty days the paper found among 1,805 normal ones."""


def indices(trial: Trial) -> pd.DataFrame:
    history, method = trial.history(trial.first_test_day), OneClassSvm()
    daily = method.score(method.fit(history, 0), history.readings, pd.DataFrame()).daily
    daily = daily[history.healthy.to_numpy().ravel()]

    def figures(days: pd.DataFrame) -> pd.Series:
        return pd.Series(
            {
                "σ of PR": days["performance_ratio"].std(),
                "σ corrected": days["corrected_performance_ratio"].std(),
                "R² of the line": r_squared(days["energy_kwh"], days["estimated_kwh"]),
                "R² corrected": r_squared(
                    days["corrected_energy_kwh"], days["corrected_estimated_kwh"]
                ),
            }
        )

    chosen = {"all days": daily, "clearness over 0.5": daily[daily["clearness_index"] > 0.5]}
    table = pd.DataFrame(
        {k: v.groupby("device").apply(figures).median() for k, v in chosen.items()}
    ).T
    table.loc["paper, plant A, all days"] = 0.1812, 0.1467, 0.6357, 0.8060
    table.loc["paper, clearness over 0.5"] = 0.1574, 0.1158, 0.3713, 0.7000
    return table


def variants(trial: Trial, lost: np.ndarray) -> pd.DataFrame:
    """Accuracy is at the paper's class shares. A major fault costs a fifth of the day's energy."""
    history, later = trial.history(trial.first_test_day), trial.test_period()
    healthy, faulty = (days.loc[later.days].to_numpy() for days in (trial.healthy, trial.faulty))
    major = faulty & (later.day_sums(lost) > 0.2 * later.day_sums(lost + later.values("power_ac")))
    rows = {}
    for variant, (features, found) in PAPER.items():
        rows[variant, "paper"] = found / 20, np.nan, 0, (1805 + found) / 1825
        for kernel in ("linear", "poly", "rbf", "sigmoid"):
            method = OneClassSvm(kernel, features)
            daily = method.score(method.fit(history, 0), later, pd.DataFrame()).daily
            flagged = daily["flag"].to_numpy().reshape(healthy.shape) == 1
            recall, false = flagged[major].mean(), flagged[healthy].mean()
            accuracy = (1805 * (1 - false) + 20 * recall) / 1825
            rows[variant, kernel] = recall, flagged[faulty].mean(), false, accuracy
    columns = ["major days found", "all faulty days", "healthy days flagged", "accuracy"]
    return pd.DataFrame(rows, columns).T
