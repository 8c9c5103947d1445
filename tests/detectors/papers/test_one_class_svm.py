from functools import cache

import numpy as np
import pytest
from sklearn.svm import SVC, OneClassSVM
from tests.support.detectors import case, day

from heliowatch.detectors import NAMES
from heliowatch.detectors.papers import kernel
from heliowatch.simulation import Fault


@pytest.mark.parametrize("name", ["linear", "poly", "rbf", "sigmoid"])
@pytest.mark.parametrize("machine", [SVC, OneClassSVM])
def test_stored_arrays_decide_as_scikit_learn_does(machine, name):
    samples = np.random.default_rng(0).normal(1, size=(80, 3))
    svm = machine(kernel=name, gamma=0.3, coef0=0.5).fit(samples[:60], samples[:60, 0] > 1)
    found = kernel.decision(kernel.to_arrays(svm), name, samples[60:])
    np.testing.assert_allclose(found, svm.decision_function(samples[60:]), atol=1e-9)


@cache
def plant():
    faults = [Fault("outage", "inv01", day(3)), Fault("string_loss", "inv01", day(6), size=0.3)]
    return case(1, days=12, faults=faults)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("one_class")])
def test_every_kernel_finds_large_faults_and_passes_most_healthy_days(name):
    flag = plant().scores(name).daily["flag"].droplevel("device")
    assert flag[[day(3), day(6)]].tolist() == [1, 1]
    assert flag.drop([day(3), day(6)]).mean() < 0.35
