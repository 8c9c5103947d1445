"""A 20×20 hexagonal map. Weights are cells by features, in MiniSom's order of cells."""

from functools import cache

import numpy as np
from minisom import MiniSom

SIDE = 20
CELLS = SIDE * SIDE
_CHUNK = 128  # Rows whose distances to all cells fit the processor's cache.


@cache
def positions() -> np.ndarray:
    """Each cell's x and y; neighbours are one unit apart."""
    x, y = MiniSom(SIDE, SIDE, 2, topology="hexagonal").get_euclidean_coordinates()
    return np.column_stack([x.ravel(), y.ravel()])


def untrained(samples: np.ndarray, seed: int) -> MiniSom:
    """A map spread over the samples' first two principal components."""
    som = MiniSom(SIDE, SIDE, samples.shape[1], sigma=3, topology="hexagonal", random_seed=seed)
    if samples.shape[1] > 1:
        som.pca_weights_init(samples)
    else:
        som.random_weights_init(samples)
    return som


def best_units(samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each sample's nearest cell."""
    return _nearest(_with_ones(samples, weights.dtype), weights)


def _with_ones(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    padded = np.ones((len(samples), samples.shape[1] + 1), dtype)
    padded[:, :-1] = samples
    return padded


def _nearest(padded: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """‖x − w‖² is least where ‖w‖² − 2x·w is: one matrix product."""
    right = np.vstack([-2 * weights.T, (weights**2).sum(axis=1)])
    units = np.empty(len(padded), np.intp)
    for start in range(0, len(padded), _CHUNK):
        rows = slice(start, start + _CHUNK)
        (padded[rows] @ right).argmin(axis=1, out=units[rows])
    return units


def quantisation_error(samples: np.ndarray, weights: np.ndarray) -> float:
    """The mean distance from a sample to its cell."""
    return float(np.linalg.norm(samples - weights[best_units(samples, weights)], axis=1).mean())


def train_sequential(samples: np.ndarray, seed: int, iterations: int) -> np.ndarray:
    """Kohonen's rule, one randomly drawn sample at a time."""
    som = untrained(samples, seed)
    som.train(np.random.default_rng(seed).permutation(samples), iterations)
    return som.get_weights().reshape(CELLS, -1)


def train_batch(samples: np.ndarray, seed: int, epochs: int = 10) -> np.ndarray:
    """Kohonen's batch rule: each cell moves to the mean of the samples in its neighbourhood."""
    weights = untrained(samples, seed).get_weights().reshape(CELLS, -1)
    apart, of_pair = _distances()
    padded = _with_ones(samples, np.dtype(np.float32))
    columns = samples.T.copy()
    for radius in np.geomspace(SIDE / 4, 0.6, epochs):
        units = _nearest(padded, weights.astype(np.float32))
        sums = np.column_stack([np.bincount(units, feature, CELLS) for feature in columns])
        # The floor keeps the weights of cells far from every sample defined.
        pull = np.exp(np.maximum(-apart / (2 * radius**2), -50)).take(of_pair)
        weights = pull @ sums / (pull @ np.bincount(units, minlength=CELLS))[:, None]
    return weights


@cache
def _distances() -> tuple[np.ndarray, np.ndarray]:
    """The few distinct squared distances between cells, and which is that of each pair."""
    x, y = positions().T
    apart = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    distinct = np.unique(apart)
    return distinct, np.searchsorted(distinct, apart)
