import numpy as np
from sklearn.impute import KNNImputer
from tests.support.detectors import grid

from heliowatch.detectors.som import prepare


def test_imputation_is_scikit_learns():
    rng = np.random.default_rng(0)
    reference, samples = rng.normal(size=(50, 4)), rng.normal(size=(30, 4))
    samples[:, 1:][rng.random((30, 3)) < 0.3] = np.nan
    expected = KNNImputer(n_neighbors=3).fit(reference).transform(samples)
    np.testing.assert_allclose(prepare.impute(samples, reference), expected)


def test_the_outlier_filter_spares_the_night():
    power, line = np.array([80, 30, 0, 20.0]), np.array([70, 70, 0.3, 0.3])
    assert prepare.off_the_line(power, line, 100, 0.5).tolist() == [False, True, False, True]


def test_two_hours_of_one_value_are_frozen_but_an_hourly_logger_is_not():
    values = (np.arange(96.0) // 4)[:, None]
    values[40:52] = 10
    assert np.flatnonzero(prepare.frozen(grid(), values)).tolist() == list(range(40, 52))
