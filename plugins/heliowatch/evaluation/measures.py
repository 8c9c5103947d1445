"""The measures that the five papers report. Each is NaN where there is nothing to measure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

WINDOW_DAYS = 7


class WindowRates(NamedTuple):
    tpr: float
    fpr: float
    chance: float
    """The TPR that the same warnings would reach on faults placed at random."""


def window_rates(faulty: ArrayLike, warned: ArrayLike, counted: ArrayLike = True) -> WindowRates:
    """True and false positive rates as Betti et al. (2021) count them.

    Both arguments are booleans for consecutive days, or days by devices. A faulty day is found if
    a warning came on it or in the `WINDOW_DAYS` before. A warning on a healthy day is false if no
    fault follows within as many days. Only the `counted` days enter the rates.
    """
    faulty, warned = np.asarray(faulty, bool), np.asarray(warned, bool)
    counted = np.broadcast_to(np.asarray(counted, bool), faulty.shape)
    warned_lately = _within(warned, WINDOW_DAYS)
    fault_ahead = _within(faulty[::-1], WINDOW_DAYS)[::-1]
    return WindowRates(
        tpr=_mean(warned_lately[faulty & counted]),
        fpr=_mean((warned & ~fault_ahead)[~faulty & counted]),
        chance=_mean(warned_lately[counted]),
    )


def r_squared(measured: ArrayLike, predicted: ArrayLike) -> float:
    """1 − Σ error² / Σ (measured − mean)², over the pairs that are both known."""
    measured, error = _errors(measured, predicted)
    variance = _mean((measured - _mean(measured)) ** 2)
    return 1 - _mean(error**2) / variance if variance > 0 else np.nan


def nrmse(measured: ArrayLike, predicted: ArrayLike) -> float:
    """The root mean square error as a share of the mean measurement."""
    measured, error = _errors(measured, predicted)
    return _mean(error**2) ** 0.5 / _mean(measured) if _mean(measured) > 0 else np.nan


def accuracy(true: ArrayLike, predicted: ArrayLike) -> float:
    return _mean(np.asarray(true) == np.asarray(predicted))


def confusion_matrix(
    true: ArrayLike, predicted: ArrayLike, labels: Sequence[object] | None = None
) -> pd.DataFrame:
    """Counts, with the true class down the side and the predicted one along the top."""
    true, predicted = np.ravel(true), np.ravel(predicted)
    labels = sorted({*true.tolist(), *predicted.tolist()}) if labels is None else labels
    counts = [[int(np.sum((true == row) & (predicted == top))) for top in labels] for row in labels]
    return pd.DataFrame(counts, pd.Index(labels, name="true"), pd.Index(labels, name="said"))


def _within(happened: np.ndarray, days: int) -> np.ndarray:
    """Whether it happened on a day or in so many days before."""
    found = happened.copy()
    for lag in range(1, days + 1):
        found[lag:] |= happened[:-lag]
    return found


def _errors(measured: ArrayLike, predicted: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    measured = np.asarray(measured, float)
    error = np.asarray(predicted, float) - measured
    return measured[np.isfinite(error)], error[np.isfinite(error)]


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan
