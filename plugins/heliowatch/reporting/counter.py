"""Recover the production of whole days without data from an energy counter that ran on."""

from itertools import pairwise

import numpy as np
import pandas as pd

from heliowatch.reporting.intervals import COUNTED_SHARE, DULLEST_OUTPUT

COLUMNS = (
    *("plant", "day", "device", "counter_first", "counter_last"),
    *("hours_missing", "missing_kwh", "measured_kwh"),
)


def counted_energy(days: pd.DataFrame, dc_kw: float) -> pd.Series:
    """The kWh of each day without data across which one inverter's counter rose as it should.

    `days` are in order. The rise is shared by the energy expected in the missing intervals. A rise
    beyond the rating means that the counter was replaced.
    """
    counted = pd.Series(np.nan, days.index)
    read = np.flatnonzero(days["counter_last"].notna())
    for before, after in pairwise(read):
        gap = days.iloc[before : after + 1]
        between = gap.iloc[1:-1]
        unbroken = (gap["day"].iloc[-1] - gap["day"].iloc[0]).days == len(gap) - 1
        if between.empty or not unbroken or between["measured_kwh"].notna().any():
            continue
        rise = gap["counter_first"].iloc[-1] - gap["counter_last"].iloc[0]
        hours = gap["hours_missing"].fillna(0)
        least = np.fmax(COUNTED_SHARE * gap["missing_kwh"], DULLEST_OUTPUT * dc_kw * hours)
        if 0 < least.sum() <= rise <= dc_kw * hours.sum():
            counted[between.index] = (rise * least / least.sum())[between.index]
    return counted
