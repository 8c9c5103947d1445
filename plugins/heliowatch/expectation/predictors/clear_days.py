"""Recognise a cloudless sky, in which an inverter's own clear-day envelope predicts it."""

import numpy as np

from heliowatch.expectation.predictors.outlook import Outlook
from heliowatch.util.robust import divide, log, quantile

_HIGH_SUN = 0.4
"""Of the day's highest clear-sky irradiance."""
_STEADY, _STEADY_SHARE, _LEAST_CLEARNESS = 0.04, 0.75, 0.45
_SUNNY = 0.8
_SPAN_DAYS, _TOP, _NEAR_TOP = 10, 0.85, 0.93


def are_cloudless(outlook: Outlook, index: np.ndarray) -> np.ndarray:
    """True on the days when `index`, a share of the clear sky, kept its level in the high sun."""
    sky = outlook.sky
    top = np.zeros(len(sky.declination))
    np.maximum.at(top, sky.day, outlook.clear)
    step = sky.readings.intervals_per_sample[sky.rows].astype(int)
    earlier = index[(np.arange(len(index)) - step).clip(0)]
    steady = np.abs(log(divide(index, earlier))) < _STEADY * np.sqrt(step)
    high = outlook.clear > _HIGH_SUN * top[sky.day]
    return sky.day_means(1.0 * (steady & (index > _LEAST_CLEARNESS)), 1.0 * high) > _STEADY_SHARE


def clear_intervals(outlook: Outlook, production: np.ndarray) -> np.ndarray:
    """Where the references saw sun, or else production was near its best for that time."""
    sky, index = outlook.sky, divide(production, outlook.clear_power)
    dates = sky.readings.day[sky.rows].astype(int)
    span, into = np.divmod(dates - dates.min(), _SPAN_DAYS)
    time = np.round(sky.hour / 3.75 + 48).astype(int) % 96
    table = np.full((span.max() + 3, _SPAN_DAYS, 96), np.nan)
    table[span + 1, into, time] = index
    around = np.concatenate([table[:-2], table[1:-1], table[2:]], axis=1)
    near_top = index > _NEAR_TOP * quantile(around, _TOP, axis=1)[span, time]
    cloudless = are_cloudless(outlook, outlook.clearness)[sky.day] & (
        outlook.clearness > _LEAST_CLEARNESS
    )
    return cloudless | (near_top & ~(outlook.clearness < _SUNNY))
