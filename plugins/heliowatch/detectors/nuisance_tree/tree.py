"""A fine tree as plain arrays, and the thinning of its training rows."""

from collections.abc import Mapping

import numpy as np

FINE_LEAVES = 101
"""MATLAB's fine tree, which the paper uses, makes at most 100 splits."""


def grow(
    rows: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray | None,
    seed: int,
    leaves: int = FINE_LEAVES,
) -> dict[str, np.ndarray]:
    # Scoring needs no scikit-learn, and is spared its import.
    from sklearn.tree import DecisionTreeClassifier

    fitted = DecisionTreeClassifier(max_leaf_nodes=leaves, min_samples_leaf=8, random_state=seed)
    nodes = fitted.fit(rows, classes, weights).tree_
    return {
        "feature": nodes.feature.astype(np.int16),
        "threshold": nodes.threshold.copy(),
        "missing_goes_left": nodes.missing_go_to_left.astype(bool),
        "left": nodes.children_left.astype(np.int16),
        "right": nodes.children_right.astype(np.int16),
        "answer": fitted.classes_[nodes.value[:, 0].argmax(axis=1)].astype(np.int8),
    }


def predict(tree: Mapping[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    return tree["answer"][leaves_of(tree, rows)]


def leaves_of(tree: Mapping[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    """The node at which each row ends. All rows step down the tree together."""
    node = np.zeros(len(rows), int)
    moving = np.arange(len(rows))
    while len(moving := moving[tree["left"][node[moving]] >= 0]):
        at = node[moving]
        value = rows[moving, tree["feature"][at]].astype(np.float32)
        left = np.where(
            np.isnan(value), tree["missing_goes_left"][at], value <= tree["threshold"][at]
        )
        node[moving] = np.where(left, tree["left"][at], tree["right"][at])
    return node


def undersample(common: np.ndarray, one_in: int, edge: int) -> np.ndarray:
    """How many rows each row stands for; 0 for those to drop. Rows are in time order.

    Of the `common` rows every `one_in`-th stays, and all within `edge` rows of a rare one.
    """
    near_rare = np.convolve(~common, np.ones(2 * edge + 1), "same") > 0
    return np.where(near_rare, 1, one_in * (np.cumsum(~near_rare) % one_in == 0))
