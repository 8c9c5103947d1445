"""XGBoost's regression trees, stored as the bytes of its own UBJSON format."""

import numpy as np


def predict(stored: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """One float32 for each row of float32 features. NaN is a missing feature."""
    import xgboost  # It takes a second, which most tasks can do without.

    trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(stored))
    return trees.inplace_predict(rows, validate_features=False)
