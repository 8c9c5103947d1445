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
_NODES: dict[bytes, np.dtype] = {
    b"default_left[$U#L": np.dtype("u1"),
    b"left_children[$l#L": np.dtype(">i4"),
    b"right_children[$l#L": np.dtype(">i4"),
    b"split_conditions[$d#L": np.dtype(">f4"),
    b"split_indices[$l#L": np.dtype(">i4"),
}
"""How a tree's arrays begin, in their order. Then come eight bytes of length, and the values."""
_BASE_SCORE = re.compile(rb"base_scoreSL.{8}\[?([-+.\dE]+)", re.DOTALL)


def grow(trees: "xgboost.Booster", table: "xgboost.DMatrix", rounds: range) -> None:
    """A booster remembers what it predicts for its table, which `xgboost.train` would discard."""
    for number in rounds:
        trees.update(table, number)


def to_bytes(trees: "xgboost.Booster") -> np.ndarray:
    return np.frombuffer(trees.save_raw("ubj"), np.uint8)


def predict(stored: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """One float32 for each row of float32 features. NaN is a missing feature."""
    if len(rows) <= FEW_ROWS and (walked := _walk(stored.tobytes(), rows)) is not None:
        return walked
    import xgboost

    trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(stored))
    # XGBoost 3.0 takes 0.5 for the base score of a later release's model, and says nothing.
    base = _base_score(stored.tobytes())
    start = None if base is None else np.full(len(rows), base, np.float32)
    return trees.inplace_predict(rows, validate_features=False, base_margin=start)


def _base_score(stored: bytes) -> float | None:
    found = _BASE_SCORE.search(stored, stored.rfind(b"base_score"))
    return float(found[1]) if found else None


def _walk(stored: bytes, rows: np.ndarray) -> np.ndarray | None:
    """None if another release of XGBoost has laid the bytes out differently."""
    base = _base_score(stored)
    sizes, arrays = _nodes(stored)
    if base is None or not sizes:
        return None
    missing_left, left, right, condition, feature = arrays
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
    leaves = np.vstack([np.full(len(rows), base, np.float32), condition.take(node)])
    return leaves.cumsum(axis=0)[-1]  # In XGBoost's order, which decides the rounding.


def _nodes(stored: bytes) -> tuple[list[int], list[np.ndarray]]:
    """The number of nodes in each tree, and the arrays of `_NODES` for all trees together."""
    first = next(iter(_NODES))
    columns: list[tuple[bytes, int, list[bytes]]]
    columns = [(start, kind.itemsize, []) for start, kind in _NODES.items()]
    sizes, at = [], stored.find(first)
    while at >= 0:
        sizes.append(size := int.from_bytes(stored[at + len(first) : at + len(first) + 8]))
        for start, width, pieces in columns:
            if (at := stored.find(start, at)) < 0:
                return [], []
            at += len(start) + 8 + size * width
            pieces.append(stored[at - size * width : at])
        at = stored.find(first, at)
    return sizes, [
        np.frombuffer(b"".join(pieces), kind).astype(kind.newbyteorder("="))
        for (*_, pieces), kind in zip(columns, _NODES.values(), strict=True)
    ]
