"""XGBoost's regression trees, stored as the bytes of its own UBJSON format.

Importing XGBoost takes a second, and loading a model takes longer than predicting a
day. So a few rows walk down the stored trees in NumPy, with the same result to the last bit.
"""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xgboost

FEW_ROWS = 1500
"""A day of 25 inverters. For more, XGBoost is much the quicker."""
_NODES = {
    b"left_children[$l#L": ">i4",
    b"right_children[$l#L": ">i4",
    b"split_indices[$l#L": ">i4",
    b"split_conditions[$d#L": ">f4",
    b"default_left[$U#L": "u1",
}
"""How each of a tree's arrays begins. Its length follows in eight bytes, and then its values."""
_BASE_SCORE = re.compile(rb"base_scoreSL.{8}\[?([-+.\dE]+)", re.DOTALL)


def to_bytes(trees: "xgboost.Booster") -> np.ndarray:
    return np.frombuffer(trees.save_raw("ubj"), np.uint8)


def predict(stored: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """One float32 for each row of float32 features. NaN is a missing feature."""
    if len(rows) <= FEW_ROWS and (walked := _walk(stored.tobytes(), rows)) is not None:
        return walked
    import xgboost

    trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(stored))
    return trees.inplace_predict(rows, validate_features=False)


def _walk(stored: bytes, rows: np.ndarray) -> np.ndarray | None:
    """None if another release of XGBoost has laid the bytes out differently."""
    base = _BASE_SCORE.search(stored, stored.rfind(b"base_score"))
    pieces = [stored.split(start)[1:] for start in _NODES]
    sizes = [int.from_bytes(piece[:8]) for piece in pieces[0]]
    if not base or not sizes or any(len(each) != len(sizes) for each in pieces):
        return None
    left, right, feature, condition, missing_left = map(
        _joined, pieces, _NODES.values(), [sizes] * len(pieces)
    )
    roots = np.cumsum(sizes) - sizes
    # A leaf leads to itself, and its condition is its value.
    children = np.column_stack([right, left]) + roots.repeat(sizes)[:, None]
    children[left < 0] = np.flatnonzero(left < 0)[:, None]
    values, starts = rows.astype(np.float32).ravel(), rows.shape[1] * np.arange(len(rows))
    node, gappy = roots[:, None].repeat(len(rows), axis=1), np.isnan(values).any()
    while (left.take(node) >= 0).any():
        value = values.take(starts + feature.take(node))
        goes_left = value < condition.take(node)
        if gappy:
            goes_left |= np.isnan(value) & (missing_left.take(node) == 1)
        node = children.take(2 * node + goes_left)
    total = np.full(len(rows), float(base[1]), np.float32)
    for leaves in condition.take(node):  # In XGBoost's order, which decides the rounding.
        total += leaves
    return total


def _joined(pieces: list[bytes], kind: str, sizes: list[int]) -> np.ndarray:
    dtype = np.dtype(kind)
    own = [piece[8 : 8 + size * dtype.itemsize] for piece, size in zip(pieces, sizes, strict=True)]
    return np.frombuffer(b"".join(own), dtype).astype(dtype.newbyteorder("="))
