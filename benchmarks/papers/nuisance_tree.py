"""Barker's tree on its simulation: trained on five years at Windsor, tested on twelve more."""

import numpy as np
import pandas as pd

from heliowatch.detectors.nuisance_tree import tree
from heliowatch.detectors.nuisance_tree.conditions import NORMAL
from heliowatch.detectors.papers.nuisance_tree import ONE_IN, simulated_years, train
from heliowatch.evaluation.measures import accuracy
from heliowatch.simulation import WINDSOR

TEST_SEEDS = [1234, 826453, 745123, 785412, 745698, 132542]
TEST_SEEDS += [8712312, 1325412, 132123, 462513, 128465, 432156]
"""Those of the paper's Table 3."""
STEP_MINUTES = 5


def accuracies() -> pd.DataFrame:
    """The paper's count leaves out the normal rows that were called a fault."""
    training = simulated_years(WINDSOR, 5, 0, STEP_MINUTES)
    years = [simulated_years(WINDSOR, 1, seed, STEP_MINUTES) for seed in TEST_SEEDS]
    tested, true = map(np.concatenate, zip(*years, strict=True))
    normal = true == NORMAL
    rows = {"paper": (0.967, np.nan, 0.817, np.nan)}
    for name, one_in in {f"one normal row in {ONE_IN}": ONE_IN, "all normal rows": 1}.items():
        said = tree.predict(train(*training, 0, one_in), tested)
        rows[name] = (
            accuracy(true, np.where(normal, NORMAL, said)),
            accuracy(true, said),
            accuracy(true[normal], said[normal]),
            1 - normal.mean(),
        )
    columns = ["accuracy as the paper counts", "accuracy", "normal rows right", "faulty rows"]
    return pd.DataFrame(rows, columns).T
