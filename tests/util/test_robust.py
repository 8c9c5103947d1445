import statistics

import numpy as np
import pandas as pd
import pytest

from heliowatch.util import robust


@pytest.fixture(params=range(20))
def gappy(request):
    random = np.random.default_rng(request.param)
    values = random.integers(0, 6, random.integers(1, 8, 2)).astype(float)
    return np.where(random.random(values.shape) < 0.3, np.nan, values)


def known(values):
    return [value for value in values if not np.isnan(value)]


def test_quantile_equals_numpys_on_the_known_values(gappy):
    expected = [np.quantile(known(column) or [np.nan], 0.3) for column in gappy.T]
    np.testing.assert_allclose(robust.quantile(gappy, 0.3), expected)


def test_median_of_others_leaves_each_cell_out(gappy):
    expected = [
        [statistics.median(known(np.delete(row, n)) or [np.nan]) for n in range(len(row))]
        for row in gappy
    ]
    np.testing.assert_allclose(robust.median_of_others(gappy), expected)


def test_weighted_median_equals_the_median_of_repeated_values(gappy):
    weights = np.arange(1, gappy.size + 1).reshape(gappy.shape)
    expected = [
        statistics.median_low(known(np.repeat(column, weight)) or [np.nan])
        for column, weight in zip(gappy.T, weights.T, strict=True)
    ]
    np.testing.assert_allclose(robust.weighted_quantile(gappy, weights, 0.5), expected)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_quantile_along_any_axis_leaves_its_input_alone(axis):
    values = np.random.default_rng(0).random((3, 1, 5))
    expected, before = np.quantile(values, 0.3, axis), values.copy()
    np.testing.assert_allclose(robust.quantile(values, 0.3, axis), expected, strict=True)
    np.testing.assert_array_equal(values, before)


def test_rolling_median_and_last_known_equal_those_of_pandas(gappy):
    table = pd.DataFrame(gappy)
    expected = table.rolling(5, min_periods=1, center=True).median()
    np.testing.assert_allclose(robust.rolling_median(gappy, 5), expected)
    np.testing.assert_array_equal(robust.last_known(gappy), table.ffill().iloc[-1])
