"""Rerun the five papers' experiments and print our figures beside theirs.

Example: python -m benchmarks.papers --seed 2
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from benchmarks.papers import baselines, flags, madrid, one_class, regression_svm

from heliowatch.detectors.nuisance_tree.published import experiment


def nuisance_tree() -> pd.DataFrame:
    rows = {"paper": (0.967, float("nan"), 0.817)}
    for name, one_in in {"one normal row in 200": 200, "all normal rows": 1}.items():
        rows[name] = experiment(one_in=one_in)[:3]
    return pd.DataFrame(rows, ["accuracy as the paper counts", "accuracy", "normal rows right"]).T


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--seed", type=int, default=2, help="of the faults written into the data")
    seed = parser.parse_args().seed
    with tempfile.TemporaryDirectory() as folder:
        trial = madrid.make(Path(folder, "faulty"), "--seed", str(seed))
        clean = madrid.make(Path(folder, "clean"), "--clean")
    lost = clean.test_period().values("power_ac") - trial.test_period().values("power_ac")

    daily = flags.score_all(trial)
    show("Daily flags", flags.by_detector(trial, daily))
    show("SOM KPI, 7-day window", flags.som_rates(trial, daily))
    show("Dual baseline, median inverter", baselines.accuracy(clean))
    show("Regression and SVM", regression_svm.cases(trial, lost))
    show("Performance indices, median inverter", one_class.indices(clean))
    show("One-class SVM", one_class.variants(trial, lost))
    show("Nuisance tree, on its simulation", nuisance_tree())


if __name__ == "__main__":
    main()
