"""How well the published baselines fit: on a random half as in the paper, and on later days."""

import numpy as np
import pandas as pd
from benchmarks.papers.madrid import Trial

from heliowatch.detectors.baselines import pair
from heliowatch.detectors.papers.dual_baseline import TREES, training_sets
from heliowatch.domain.learning import History
from heliowatch.evaluation.measures import nrmse, r_squared

PAPER = {"upper": (0.9897, 0.0834), "lower": (0.9909, 0.1007)}


def accuracy(trial: Trial) -> pd.DataFrame:
    inputs, share, _, sets = training_sets(trial.history(trial.first_test_day))
    later = trial.test_period()
    new_inputs, new_share, _, new_sets = training_sets(
        History(later, trial.healthy.loc[later.days])
    )
    half = np.random.default_rng(0).random(len(share)) < 0.5
    rows = []
    for name, chosen in sets.items():
        rows.append((name, "paper", *PAPER[name]))
        for n in range(share.shape[1]):
            learned, held, new = chosen[:, n] & half, chosen[:, n] & ~half, new_sets[name][:, n]
            model = pair.train(inputs[learned, n], share[learned, n], *TREES[name], 0)
            tests = {
                "random half": (inputs[held, n], share[held, n]),
                "the next year": (new_inputs[new, n], new_share[new, n]),
            }
            for split, (features, measured) in tests.items():
                said = pair.predict(model, features)
                rows.append((name, split, r_squared(measured, said), nrmse(measured, said)))
    table = pd.DataFrame(rows, columns=["model", "tested on", "R²", "nRMSE"])
    return table.groupby(["model", "tested on"], sort=False).median()
