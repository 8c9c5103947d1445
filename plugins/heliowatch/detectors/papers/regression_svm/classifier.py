"""The RBF SVM, with its inputs, C and γ chosen by the second cross-validation."""

from functools import cache

import numpy as np
from sklearn.svm import SVC

from heliowatch.detectors.papers import kernel
from heliowatch.detectors.papers.regression_svm.terms import Term, expand, folds_by_day
from heliowatch.detectors.parts import Part, at_most

FOLDS = 3
EXPONENTS = range(-7, 6)
"""C and γ are powers of e."""
SEARCH_SAMPLES, FINAL_SAMPLES = 600, 2500


def fit(
    table: np.ndarray,
    abnormal: np.ndarray,
    day: np.ndarray,
    configurations: list[list[Term]],
    seed: int,
) -> Part:
    few, many = (_balanced(abnormal, count, seed) for count in (SEARCH_SAMPLES, FINAL_SAMPLES))
    fold = folds_by_day(day[few], FOLDS)
    searched = [
        _search(_standardise(expand(table[few], terms))[0], abnormal[few], fold)
        for terms in configurations
    ]
    best = int(np.argmin([deviation for deviation, *_ in searched]))
    inputs, centre, scale = _standardise(expand(table[many], configurations[best]))
    svm = _machine(*searched[best][1:]).fit(inputs, abnormal[many])
    terms = np.array(configurations[best])
    return kernel.to_arrays(svm) | {"terms": terms, "centre": centre, "scale": scale}


def predict(part: Part, table: np.ndarray) -> np.ndarray:
    """1 abnormal, 0 normal, NaN where an input is missing."""
    inputs = (expand(table, part["terms"]) - part["centre"]) / part["scale"]
    return np.heaviside(kernel.decision(part, "rbf", inputs), 0)


def _search(inputs: np.ndarray, abnormal: np.ndarray, fold: np.ndarray) -> tuple[float, int, int]:
    """The share misclassified, ln C and ln γ. Walking downhill spares most of the grid."""

    @cache
    def deviation(point: tuple[int, int]) -> float:
        wrong = 0
        for held in (fold == k for k in np.unique(fold)):
            if len(np.unique(abnormal[~held])) < 2:
                wrong += held.sum()
                continue
            svm = _machine(*point).fit(inputs[~held], abnormal[~held])
            wrong += (svm.predict(inputs[held]) != abnormal[held]).sum()
        return wrong / len(fold)

    c, gamma = 4, -2
    while True:
        around = [(c, gamma), (c + 1, gamma), (c - 1, gamma), (c, gamma + 1), (c, gamma - 1)]
        best = min((p for p in around if all(e in EXPONENTS for e in p)), key=deviation)
        if best == (c, gamma):
            return deviation(best), c, gamma
        c, gamma = best


def _machine(log_c: int, log_gamma: int) -> SVC:
    return SVC(C=np.exp(log_c), gamma=np.exp(log_gamma))


def _balanced(abnormal: np.ndarray, count: int, seed: int) -> np.ndarray:
    classes = (np.flatnonzero(abnormal), np.flatnonzero(~abnormal))
    return np.concatenate([at_most(count // 2, rows, seed) for rows in classes])


def _standardise(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    centre, scale = inputs.mean(axis=0), inputs.std(axis=0)
    scale = np.where(scale > 1e-9, scale, 1)
    return (inputs - centre) / scale, centre, scale
