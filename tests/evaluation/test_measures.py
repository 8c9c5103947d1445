import numpy as np
import pytest

from heliowatch.evaluation import measures


def days(*marked):
    return np.isin(np.arange(40), marked)


def test_the_seven_day_window():
    # Day 10 is found by the warning of day 3; day 11 is one too late. Day 30's warning is false.
    rates = measures.window_rates(faulty=days(10, 11), warned=days(3, 30))
    assert rates == pytest.approx((1 / 2, 1 / 38, 16 / 40))


def test_a_weekly_warning_finds_everything_and_chance_says_so():
    rates = measures.window_rates(days(5, 17, 33), days(*range(0, 40, 7)))
    assert rates.tpr == rates.chance == 1


def test_a_warning_on_one_device_finds_nothing_on_another():
    faulty, warned = np.column_stack([days(9), days()]), np.column_stack([days(), days(9)])
    assert measures.window_rates(faulty, warned).tpr == 0


def test_fit_measures_skip_gaps():
    measured, predicted = [1, 2, 3, np.nan, 9], [1, 2, 4, 5, np.nan]
    assert measures.r_squared(measured, predicted) == pytest.approx(0.5)
    assert measures.nrmse(measured, predicted) == pytest.approx((1 / 3) ** 0.5 / 2)
    assert np.isnan([measures.r_squared([], []), measures.nrmse([0], [1])]).all()


def test_classes():
    true, said = list("aab"), list("abb")
    assert measures.accuracy(true, said) == pytest.approx(2 / 3)
    assert measures.confusion_matrix(true, said).to_numpy().tolist() == [[1, 1], [0, 1]]
