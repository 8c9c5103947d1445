"""A team's expectations mean what they do in Great Expectations, for each device and day."""

import numpy as np
import pandas as pd
import pytest
import yaml
from tests.support.exports import sunny
from tests.support.site import Site

PAIR = "expect_column_pair_values_a_to_be_greater_than_b"
BETWEEN = "expect_column_values_to_be_between"


def rejected(folder, frames, kind, **kwargs):
    """How many values the rule rejects for each device."""
    site = Site(folder)
    site.configure("inv1", "inv2")
    site.write("a.csv", pd.concat(frames))
    rules = {"expectations": [{"type": kind, "kwargs": kwargs}]}
    site.write("expectations.yaml", yaml.safe_dump(rules))
    site.run()
    assert site.validated.state == "ok", site.validated.message
    stored = site.stored("rejected")
    return stored.device.value_counts().to_dict() if len(stored) else {}


@pytest.mark.parametrize(
    ("chosen", "count"), [({}, 1), ({"ignore_row_if": "both_values_are_missing"}, 3)]
)
def test_a_pair_is_not_compared_on_an_inverter_that_lacks_one(tmp_path, chosen, count):
    whole, partial = sunny(), sunny(device="inv2").assign(power_ac=np.nan)
    whole.loc[44, "power_dc"] = whole.power_ac[44] * 0.98
    whole.loc[[50, 52], "power_ac"] = np.nan
    pair = {"column_A": "power_dc", "column_B": "power_ac", "or_equal": True}
    assert rejected(tmp_path, [whole, partial], PAIR, **pair, **chosen) == {"inv1": count}


def with_wind(device, strong):
    """40 of the day's 96 rows have a value, and `strong` of them are over 20 m/s."""
    day = sunny(device=device)
    day.loc[20:59, "wind_speed"] = np.linspace(3, 9, 40)
    day.loc[20 : 19 + strong, "wind_speed"] = np.linspace(21, 22, strong)
    return day


def test_mostly_counts_the_known_values_of_each_device_day(tmp_path):
    days = [with_wind("inv1", 4), with_wind("inv2", 5)]  # 90% and 87.5% pass.
    rule = {"column": "wind_speed", "max_value": 20, "mostly": 0.9}
    assert rejected(tmp_path, days, BETWEEN, **rule) == {"inv2": 5}


# Great Expectations deprecates conditions as text, which is how a team's suite may hold them.
@pytest.mark.filterwarnings("ignore:.*(row_condition|condition_parser):DeprecationWarning")
def test_mostly_counts_only_the_rows_that_meet_a_condition(tmp_path):
    days = [with_wind("inv1", 2), with_wind("inv2", 3)]
    for day in days:
        day.loc[20:39, "wind_direction"] = np.linspace(200, 240, 20)  # 90% and 85% of these pass.
    rule = {"column": "wind_speed", "max_value": 20, "mostly": 0.9, "condition_parser": "pandas"}
    # No device has a rainfall column.
    condition = "wind_direction > 180 or rainfall > 0"
    assert rejected(tmp_path, days, BETWEEN, **rule, row_condition=condition) == {"inv2": 3}


@pytest.mark.parametrize(
    ("kwargs", "named"),
    [({"column": "ghi", "windows": []}, "`windows`"), ({"column": "status"}, "'status'")],
)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, kwargs, named):
    with pytest.raises(AssertionError, match=f"line 2.*{named}"):
        rejected(tmp_path, [sunny()], BETWEEN, max_value=1, **kwargs)
