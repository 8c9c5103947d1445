"""Jufri's four cases, sample by sample. The first three lack the window, products and search."""

import numpy as np
import pandas as pd
from benchmarks.papers.madrid import Trial
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from heliowatch.detectors import detector
from heliowatch.detectors.papers.regression_svm import classifier, reference, terms
from heliowatch.detectors.papers.regression_svm.detector import write_faults
from heliowatch.detectors.papers.regression_svm.terms import ONE, REFERENCE, TA, TPV, P, S
from heliowatch.detectors.parts import at_most

PAPER = {
    "1, 20% threshold": 0.696,
    "2, SVM": 0.732,
    "3, with reference": 0.786,
    "4, in full": 0.946,
}


def cases(trial: Trial, lost: np.ndarray) -> pd.DataFrame:
    """Accuracy is the mean of TPR and TNR, since half of the paper's test samples are abnormal."""
    history, later = trial.history(trial.first_test_day), trial.test_period()
    known, table = terms.variables(history.readings), terms.variables(later)
    normal = history.healthy_slots() & (known[..., S] > 0) & _complete(known)
    judged = terms.daytime(later)[:, None] & _complete(table)
    said = np.zeros((4, *judged.shape), bool)
    for n in range(judged.shape[1]):
        rows = normal[:, n]
        said[:3, judged[:, n], n] = _simple_cases(
            known[rows, n], history.readings.day[rows], table[judged[:, n], n]
        )
    full = detector("regression_svm")
    said[3] = full.score(full.fit(history, 0), later, pd.DataFrame()).curves["abnormal"] == 1

    healthy, faulty = (
        days.loc[later.day.tolist()].to_numpy() & judged for days in (trial.healthy, trial.faulty)
    )
    tnr = (~said[:, healthy]).mean(axis=1)
    tpr = said[:, faulty & (lost > 0)].mean(axis=1)
    large = said[:, faulty & (lost > 0.2 * (lost + table[..., P]))].mean(axis=1)
    columns = {"paper": list(PAPER.values()), "accuracy": (tpr + tnr) / 2, "TPR": tpr, "TNR": tnr}
    return pd.DataFrame(columns | {"accuracy, losses over 20%": (large + tnr) / 2}, list(PAPER))


def _complete(table: np.ndarray) -> np.ndarray:
    return ~np.isnan(table[..., :REFERENCE]).any(axis=-1)


def _simple_cases(normal: np.ndarray, day: np.ndarray, tested: np.ndarray) -> list[np.ndarray]:
    line = reference.fit(normal, normal[:, P], day, [[(v, ONE) for v in (ONE, S, TA, TPV)]])
    for table in (normal, tested):
        table[:, REFERENCE] = reference.predict(line, table)
    said = [np.abs(tested[:, P] - tested[:, REFERENCE]) > 0.2 * tested[:, REFERENCE]]
    producing = normal[normal[:, P] > 0.1 * np.quantile(normal[:, P], 0.95)]
    count = classifier.FINAL_SAMPLES // 2
    good, bad = at_most(count, normal, 0), write_faults(at_most(count, producing, 1), 0)
    labels = np.repeat([False, True], [len(good), len(bad)])
    for inputs in (terms.MEASUREMENTS, terms.WITH_REFERENCE):
        svm = make_pipeline(StandardScaler(), SVC())
        svm.fit(terms.expand(np.concatenate([good, bad]), inputs), labels)
        said.append(svm.predict(terms.expand(tested, inputs)))
    return said
