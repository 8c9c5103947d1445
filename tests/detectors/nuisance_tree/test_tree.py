import numpy as np
from sklearn.tree import DecisionTreeClassifier

from heliowatch.detectors.nuisance_tree import tree


def test_the_stored_tree_answers_as_scikit_learn_does():
    random = np.random.default_rng(0)
    rows = random.normal(size=(3000, 4)).astype(np.float32)
    classes = 2 * (rows[:, 0] * rows[:, 1] > 0) + (rows[:, 2] > 1)
    rows[random.random(rows.shape) < 0.2] = np.nan
    reference = DecisionTreeClassifier(max_leaf_nodes=101, min_samples_leaf=8, random_state=5)
    wanted = reference.fit(rows[:2000], classes[:2000]).predict(rows[2000:])
    grown = tree.grow(rows[:2000], classes[:2000], None, seed=5)
    assert (tree.predict(grown, rows[2000:]) == wanted).all()


def test_thinning_keeps_the_edges_of_faults_and_the_total_weight():
    common = np.arange(16) != 7
    wanted = [0, 0, 0, 4, 0, 0, 1, 1, 1, 0, 4, 0, 0, 0, 4, 0]
    assert tree.undersample(common, one_in=4, edge=1).tolist() == wanted
