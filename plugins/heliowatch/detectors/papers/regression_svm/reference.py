"""The reference power: least squares, with terms chosen by the first cross-validation."""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement
from typing import TypeVar

import numpy as np

from heliowatch.detectors.papers.regression_svm.terms import ONE, Term, expand, folds_by_day
from heliowatch.detectors.parts import Part

FOLDS = 5
T = TypeVar("T")


def well_formulated(variables: Sequence[int]) -> list[list[Term]]:
    """Every model of up to second order in which a product comes with both of its factors."""
    return [
        [(ONE, ONE), *((variable, ONE) for variable in linear), *products]
        for linear in _subsets(variables)
        if linear
        for products in _subsets(list(combinations_with_replacement(linear, 2)))
    ]


def fit(table: np.ndarray, power: np.ndarray, day: np.ndarray, models: list[list[Term]]) -> Part:
    """The model with the least mean absolute deviation on held-out days, fitted on all days."""
    terms = sorted({term for model in models for term in model})
    inputs = expand(table, terms)
    size = np.abs(inputs).max(axis=0).clip(1e-9)
    inputs /= size
    fold = folds_by_day(day, FOLDS)
    held_out = [(inputs[fold == k], power[fold == k]) for k in range(FOLDS)]
    # The normal equations add up over folds, and each model's are a part of the full model's.
    gram, moment = np.array([x.T @ x for x, _ in held_out]), np.array([y @ x for x, y in held_out])

    def solve(model: list[Term], folds: np.ndarray) -> np.ndarray:
        used, weights = [terms.index(term) for term in model], np.zeros(len(terms))
        left, right = gram[folds].sum(axis=0)[np.ix_(used, used)], moment[folds].sum(axis=0)[used]
        weights[used] = np.linalg.lstsq(left, right)[0]
        return weights

    def deviation(model: list[Term]) -> float:
        misses = (y - x @ solve(model, np.arange(FOLDS) != k) for k, (x, y) in enumerate(held_out))
        return sum(np.abs(miss).sum() for miss in misses)

    best = min(models, key=deviation)
    weights = (solve(best, np.arange(FOLDS)) / size)[[terms.index(term) for term in best]]
    return {"reference_terms": np.array(best), "reference_weights": weights}


def predict(part: Part, table: np.ndarray) -> np.ndarray:
    return (expand(table, part["reference_terms"]) * part["reference_weights"]).sum(axis=1)


def _subsets(items: Sequence[T]) -> Iterator[tuple[T, ...]]:
    for size in range(len(items) + 1):
        yield from combinations(items, size)
