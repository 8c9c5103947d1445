"""Steps in a daily figure."""

from datetime import date

import numpy as np
import pytest

from heliowatch.diagnosis.evidence.over_days.course import find_step, series

FIRST = date(2024, 5, 1).toordinal()


def step_in(*last_days):
    values = np.array([0.0] * 20 + list(last_days))
    days = FIRST + np.arange(len(values), dtype=float)
    return find_step(series(days, values, np.full(len(values), 0.005), 0.005), floor=0.032)


def test_a_steady_loss_is_a_step_from_its_first_day():
    step = step_in(*[-0.06] * 9)
    assert (step.since, step.size) == (date(2024, 5, 21), pytest.approx(0.06))


def test_one_poor_day_does_not_revive_a_loss_that_has_ended():
    assert step_in(*[-0.1] * 6, *[0.0] * 3, -0.08) is None


def test_few_noisy_days_need_not_rule_out_a_slide():
    values = np.array([0.0] * 12 + [-0.03, -0.02, -0.07, -0.09, -0.08, -0.1])
    days = FIRST + np.arange(len(values), dtype=float)
    course = series(days, values, np.full(len(values), 0.02), 0.005)
    assert find_step(course, floor=0.045) is None
    assert find_step(course, floor=0.045, rough=True).since == date(2024, 5, 15)
