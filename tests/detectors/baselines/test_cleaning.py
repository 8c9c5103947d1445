import numpy as np

from heliowatch.detectors.baselines import cleaning


def test_an_extreme_value_goes_but_a_gap_or_a_rare_breeze_stays():
    values = np.column_stack([np.arange(20.0), np.zeros(20)])
    values[3, 0], values[4, 0], values[5, 1] = 500, np.nan, 3
    assert np.flatnonzero(~cleaning.inside_whiskers(values)).tolist() == [3]


def test_power_that_does_not_match_its_light_goes():
    offered = np.linspace(0.05, 1, 2000)
    made = 0.85 * offered + np.random.default_rng(0).normal(0, 0.005, 2000)
    made[[10, 1900]] = 0.8, 0.02
    assert np.flatnonzero(~cleaning.in_dense_region(offered, made)).tolist() == [10, 1900]
