"""The map in matrix form against MiniSom's own loops, in CPU time."""

from collections.abc import Callable
from datetime import date
from functools import cache, partial
from time import process_time
from typing import NamedTuple, TypeVar

import numpy as np

from heliowatch.detectors.som import lattice
from heliowatch.simulation import make_plant, simulate

SAMPLES = 56_000
"""The size of the paper's first training set."""
T = TypeVar("T")


class Ratio(NamedTuple):
    ours: float
    reference: float
    note: str

    @property
    def speedup(self) -> float:
        return self.reference / self.ours


def scoring() -> Ratio:
    """Hits per cell, against `activation_response`."""
    samples = _samples()
    som = lattice.untrained(samples, 0)
    som.train(samples, 5000, random_order=True)
    weights = som.get_weights().reshape(lattice.CELLS, -1)
    reference, theirs = _timed(lambda: som.activation_response(samples))
    runs = [_timed(lambda: lattice.best_units(samples, weights)) for _ in range(5)]
    if not np.array_equal(np.bincount(runs[0][1], minlength=lattice.CELLS), theirs.ravel()):
        raise AssertionError("the best-matching units differ from MiniSom's")
    ours = float(np.median([seconds for seconds, _ in runs]))
    return Ratio(ours, reference, "the same units")


def training() -> Ratio:
    """The batch rule, for as many epochs as it needs to fit as well as one sequential pass."""
    samples = _samples()
    reference, theirs = _timed(lambda: lattice.train_sequential(samples, 0, len(samples)))
    target = lattice.quantisation_error(samples, theirs)
    for epochs in (10, 20, 40):
        ours, weights = _timed(partial(lattice.train_batch, samples, 0, epochs))
        if (error := lattice.quantisation_error(samples, weights)) <= target:
            return Ratio(ours, reference, f"quantisation error {error:.3f} against {target:.3f}")
    raise AssertionError(f"the batch rule stays at {error:.3f}, above MiniSom's {target:.3f}")


@cache
def _samples() -> np.ndarray:
    """Ten standardised signals of one simulated inverter at five minutes, day and night."""
    logged = simulate(make_plant(1), date(2024, 3, 1), 200, step_minutes=5).logged
    table = np.column_stack([np.fmax.reduce(values, axis=1) for values in logged.values()])
    table = table[:SAMPLES, :10]
    return (table - table.mean(axis=0)) / table.std(axis=0)


def _timed(work: Callable[[], T]) -> tuple[float, T]:
    start = process_time()
    result = work()
    return process_time() - start, result
