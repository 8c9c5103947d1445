import numpy as np
import xgboost

from heliowatch.detectors.baselines import pair
from heliowatch.util import boosting


def test_stored_trees_keep_their_base_score_and_take_missing_features():
    inputs = np.random.default_rng(0).random((500, 3), np.float32)
    inputs[::7, 1] = np.nan
    target = 1000 + inputs[:, 0]
    stored = pair.train(inputs, target, trees=20, rate=0.25, seed=0)
    np.testing.assert_allclose(boosting.predict(stored, inputs), target, atol=0.1)


def test_no_rows_give_no_values():
    inputs = np.ones((10, 3), np.float32)
    stored = xgboost.train({"nthread": 1}, xgboost.DMatrix(inputs, inputs[:, 0]), 1).save_raw("ubj")
    assert boosting.predict(np.frombuffer(stored, np.uint8), inputs[:0]).shape == (0,)
