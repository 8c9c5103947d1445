"""A support vector machine as arrays, so that storing it needs no pickle."""

import numpy as np
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC, OneClassSVM

from heliowatch.detectors.parts import Part


def to_arrays(svm: SVC | OneClassSVM) -> Part:
    """Of a fitted machine whose `gamma` was given as a number."""
    return {
        "support": svm.support_vectors_,
        "dual": svm.dual_coef_[0],
        "intercept": svm.intercept_,
        "kernel": np.array([svm.gamma, svm.coef0, svm.degree]),
    }


def decision(part: Part, kernel: str, samples: np.ndarray) -> np.ndarray:
    """What the machine's `decision_function` gives; NaN for a sample with a gap."""
    found, known = np.full(len(samples), np.nan), np.isfinite(samples).all(axis=1)
    if known.any():
        gamma, coef0, degree = part["kernel"].tolist()
        similarity = pairwise_kernels(
            samples[known],
            part["support"],
            kernel,
            filter_params=True,
            gamma=gamma,
            coef0=coef0,
            degree=degree,
        )
        found[known] = similarity @ part["dual"] + part["intercept"]
    return found
