import numpy as np
import pytest
import xgboost

from heliowatch.util import boosting


def rows(count, seed):
    """Rounded, so that many values equal a split's condition."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(count, 4)).round(1).astype(np.float32)
    return np.where(random.random(values.shape) < 0.2, np.float32(np.nan), values)


def trained(depth, offset=0.0):
    inputs = rows(500, 0)
    target = offset + np.nan_to_num(np.sin(inputs), nan=0.7).prod(axis=1)
    table = xgboost.QuantileDMatrix(inputs, target, nthread=1)
    return xgboost.train({"max_depth": depth, "nthread": 1}, table, 20)


@pytest.mark.parametrize("count", [0, 1, 60, boosting.FEW_ROWS])
@pytest.mark.parametrize(("depth", "offset"), [(1, 0.0), (5, -1234.5)])
def test_a_few_rows_get_xgboosts_own_values_without_it(count, depth, offset, monkeypatch):
    trees, inputs = trained(depth, offset), rows(boosting.FEW_ROWS, 1)
    stored, expected = boosting.to_bytes(trees), trees.inplace_predict(inputs)[:count]
    monkeypatch.delattr(xgboost, "Booster")
    np.testing.assert_array_equal(boosting.predict(stored, inputs[:count]), expected, strict=True)


def test_trees_in_another_layout_are_left_to_xgboost():
    trees, inputs = trained(3), rows(10, 1)
    stored = np.frombuffer(trees.save_raw("json"), np.uint8)
    np.testing.assert_array_equal(boosting.predict(stored, inputs), trees.inplace_predict(inputs))
