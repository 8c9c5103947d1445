"""Rerun the five papers' experiments and print our figures beside theirs.

Example: python -m benchmarks.papers --seed 2
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from benchmarks.papers import baselines, flags, madrid, nuisance_tree, one_class, regression_svm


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
    show("Nuisance tree, on its simulation", nuisance_tree.accuracies())


if __name__ == "__main__":
    main()
