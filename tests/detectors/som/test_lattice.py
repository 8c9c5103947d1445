import numpy as np
import pytest

from heliowatch.detectors.som import lattice

SAMPLES = np.random.default_rng(0).normal(size=(1500, 4)) * [3, 2, 1, 0.2]


def test_best_units_and_error_are_minisoms():
    som = lattice.untrained(SAMPLES, 0)
    som.train(SAMPLES, 500)
    weights = som.get_weights().reshape(400, -1)
    winners = [np.ravel_multi_index(som.winner(sample), (20, 20)) for sample in SAMPLES]
    assert lattice.best_units(SAMPLES, weights).tolist() == winners
    assert lattice.quantisation_error(SAMPLES, weights) == pytest.approx(
        som.quantization_error(SAMPLES)
    )


def test_an_inner_cell_has_six_neighbours():
    apart = np.linalg.norm(lattice.positions() - lattice.positions()[210], axis=1)
    assert np.isclose(apart, 1).sum() == 6


def test_the_batch_rule_fits_better_than_the_sequential_and_keeps_neighbours_close():
    batch, sequential = lattice.train_batch(SAMPLES, 0), lattice.train_sequential(SAMPLES, 0, 1500)
    assert lattice.quantisation_error(SAMPLES, batch) < lattice.quantisation_error(
        SAMPLES, sequential
    )
    on_map, in_data = (np.linalg.norm(v[:, None] - v, axis=2) for v in (lattice.positions(), batch))
    assert in_data[np.isclose(on_map, 1)].mean() < in_data.mean() / 4


def test_one_feature_is_enough():
    assert lattice.quantisation_error(SAMPLES[:, :1], lattice.train_batch(SAMPLES[:, :1], 0)) < 0.1
