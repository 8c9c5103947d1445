from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tests.support.detectors import case, day, grid

from heliowatch.detectors.papers.regression_svm import classifier, reference, terms
from heliowatch.detectors.papers.regression_svm.terms import ONE, TA, TPV, P, S, V
from heliowatch.domain.entries import Entry
from heliowatch.simulation import Fault


def random_table(count):
    table = np.random.default_rng(0).uniform(0, 1, (count, 8))
    table[:, ONE] = 1
    return table


def test_the_window_lies_an_hour_inside_sunrise_and_sunset():
    readings = grid()
    up = np.flatnonzero(readings.sun["elevation"] > 0)
    assert np.flatnonzero(terms.daytime(readings)).tolist() == up[4:-4].tolist()


def test_a_day_is_never_split_between_folds():
    assert terms.folds_by_day(np.array([5, 5, 6, 9, 9, 12]), 3).tolist() == [0, 0, 1, 2, 2, 0]


def test_products_come_only_with_their_factors():
    models = reference.well_formulated([S, TA, TPV])
    assert len(models) == 3 * 2 + 3 * 2**3 + 2**6
    assert all((factor, ONE) in model for model in models for term in model for factor in term)


def test_cross_validation_finds_the_true_second_order_terms():
    table = random_table(2000)
    power = 2 + 3 * table[:, S] - table[:, S] * table[:, TA]
    noisy = power + np.random.default_rng(1).normal(0, 0.01, 2000)
    part = reference.fit(
        table, noisy, np.arange(2000) // 40, reference.well_formulated([S, TA, TPV])
    )
    assert [S, TA] in part["reference_terms"].tolist()
    assert reference.predict(part, table) == pytest.approx(power, abs=0.005)


def test_cross_validation_picks_the_inputs_that_tell_the_classes_apart():
    table = random_table(600)
    abnormal = table[:, P] < 0.7 * table[:, S]
    telling = [(P, ONE), (S, ONE)]
    part = classifier.fit(table, abnormal, np.arange(600) // 20, [[(V, ONE)], telling], 0)
    assert part["terms"].tolist() == [list(term) for term in telling]
    assert (classifier.predict(part, table) == abnormal).mean() > 0.97


def test_without_labels_it_learns_from_faults_written_into_healthy_days():
    faults = [Fault("outage", "inv01", day(1)), Fault("string_loss", "inv01", day(3))]
    daily = case(1, days=5, faults=faults).scores("regression_svm").daily
    assert daily["flag"].tolist() == [0, 1, 0, 1, 0]


def test_a_logbook_teaches_it_a_fault_smaller_than_those_written_in():
    numbers = range(-49, 0, 2)
    faults = [Fault("voltage_loss", "inv01", day(n), size=0.03) for n in [*numbers, 1]]
    plant = case(1, days=3, weather="clear", faults=faults)
    bounds = [[pd.Timestamp(day(m), tz="Europe/Madrid") for m in (n, n + 1)] for n in numbers]
    logged = replace(plant.history, entries=[Entry("fault", "inv01", *span) for span in bounds])
    assert plant.scores("regression_svm").daily["flag"].tolist() == [0, 0, 0]
    assert replace(plant, history=logged).scores("regression_svm").daily["flag"].tolist() == [
        0,
        1,
        0,
    ]
