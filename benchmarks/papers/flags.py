"""Every detector's daily verdicts after one training, and the SOM paper's measures of them."""

from dataclasses import replace

import pandas as pd
from benchmarks.papers.madrid import Trial

from heliowatch import expectation
from heliowatch.detectors import NAMES, detector
from heliowatch.evaluation.measures import window_rates


def score_all(trial: Trial) -> dict[str, pd.DataFrame]:
    history = trial.history(trial.first_test_day)
    expected = expectation.fit(history, 0)
    history = replace(history, readings=expectation.expect(expected, history.readings))
    later = expectation.expect(expected, trial.test_period())
    # The trees' flag means weather, of which the trial writes in next to none.
    methods = {name: detector(name) for name in NAMES if not name.startswith("nuisance_tree")}
    return {
        name: method.score(method.fit(history, 0), later, pd.DataFrame()).daily
        for name, method in methods.items()
    }


def by_detector(trial: Trial, daily: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = {}
    for name, scores in daily.items():
        flagged = scores["flag"].unstack() == 1
        found = [flagged.loc[f.first : f.last, f.device].any() for f in trial.faults.itertuples()]
        rows[name] = {
            "faults found": sum(found) / len(found),
            "faulty days flagged": flagged.to_numpy()[trial.faulty.loc[flagged.index]].mean(),
            "healthy days flagged": flagged.to_numpy()[trial.healthy.loc[flagged.index]].mean(),
        }
    return pd.DataFrame(rows).T


def som_rates(trial: Trial, daily: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = {"paper, plant A": (0.93, 0.13), "plant B": (0.98, 0.18), "plant C": (0.92, 0.01)}
    table = pd.DataFrame(rows, ["TPR", "FPR"]).T.assign(chance=float("nan"))
    for name in ("som_kpi_published", "som_kpi"):
        warned = daily[name]["warning_level"].unstack() > 0
        table.loc[name] = window_rates(trial.faulty.loc[warned.index], warned)
    return table
