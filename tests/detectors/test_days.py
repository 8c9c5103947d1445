from datetime import date

import numpy as np
import pandas as pd
from tests.support.detectors import grid

from heliowatch.detectors import days


def test_sums_follow_the_short_and_long_days_of_a_clock_change():
    for first, intervals in [(date(2024, 3, 30), 92), (date(2024, 10, 26), 100)]:
        readings = grid(3, first=first, power_ac=np.ones_like)
        power = readings.values("power_ac")
        assert readings.day_sums(power).ravel().tolist() == [96, intervals, 96]
        assert np.nansum(readings.by_day(power), axis=(1, 2)).tolist() == [96, intervals, 96]


def test_longest_run():
    found = np.array([[1, 1, 0, 1, 1, 1, 0], [0, 0, 0, 0, 0, 0, 0]], bool)
    assert days.longest_run(found, axis=1).tolist() == [3, 0]


def test_the_calendar_holds_only_remembered_days_of_present_inverters():
    rows = [
        (date(2024, 3, n), name)
        for n, name in [(6, "inv01"), (8, "inv01"), (9, "gone"), (10, "inv01")]
    ]
    past = pd.DataFrame({"kpi": [1.0, 2, 3, 4]}, pd.MultiIndex.from_tuples(rows))
    table, today = days.calendar(grid(first=date(2024, 3, 10)), past, ["kpi"], 3)
    np.testing.assert_equal(table.ravel(), [np.nan, 2, np.nan, np.nan])
    assert today.tolist() == [3]
