"""Soiling ratio and rate from a daily performance level, and what cleaning would recover.

Arrays are days by inverters, and a level of 1 is the clean array.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.domain.site import Site
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, median, quantile

HEAVY_RAIN_MM = 5.0
RECOVERY = 0.025
"""A rise from one bright day to the next that only rain or cleaning gives."""
SUDDEN = 0.045
"""A fall from one bright day to the next that soiling does not give."""
FITTED_DAYS, MIN_FITTED = 20, 6
ANCHOR_DAYS, CLEAN_FOR_DAYS = 120, 7
LEAST_DUE, DUE_SIGMAS, MOST_DUE = 0.02, 4.0, 0.1
PAYS_WITHIN_DAYS = 60


class Soiling(NamedTuple):
    ratio: np.ndarray
    rate: np.ndarray
    """What the ratio falls by in a day."""
    rate_error: np.ndarray


def clean_level(level: np.ndarray, days: list, dry_days: np.ndarray) -> np.ndarray:
    """The level in the week after a washing or a recovery; failing those, on the best days.

    `dry_days` counts the days since heavy rain or a logged cleaning.
    """
    table = pd.DataFrame(level, pd.DatetimeIndex(days))
    recovered = table.rolling(3, min_periods=2).median().diff(3) > RECOVERY
    after_recovery = recovered.rolling(f"{CLEAN_FOR_DAYS}D").max().to_numpy(bool)
    washed = after_recovery | ((dry_days >= 1) & (dry_days <= CLEAN_FOR_DAYS))
    recent = np.where((~np.isnan(level))[::-1].cumsum(axis=0)[::-1] <= ANCHOR_DAYS, level, np.nan)
    known = np.where(washed, recent, np.nan)
    # Light rain washes only a part off, so a washing never lowers the anchor.
    anchor = np.where((~np.isnan(known)).sum(axis=0) >= 3, median(known), np.nan)
    return np.fmax(anchor, quantile(recent, 0.65))


def loss_when_due(plant: Site, noise: float, daily_kwh: float, day: date) -> float:
    """The loss from which maintenance is due: it is certain, and worth the cleaning's cost."""
    due = max(LEAST_DUE, DUE_SIGMAS * noise)
    if (price := plant.price_on(day)) and plant.cleaning_cost and daily_kwh > 0:
        due = max(due, plant.cleaning_cost / (PAYS_WITHIN_DAYS * daily_kwh * price))
    return min(due, MOST_DUE)


def follow(level: np.ndarray, washed: np.ndarray) -> Soiling:
    """A line through the days since the last washing, read off on the last day."""
    age = np.arange(1 - len(level), 1)[:, None]
    since = np.where(washed, age, -FITTED_DAYS).max(axis=0)
    level = np.where(age >= since, level, np.nan)
    known = ~np.isnan(level)
    count = known.sum(axis=0)
    x = np.where(known, age - divide((age * known).sum(axis=0), count), 0)
    mean = divide(np.nansum(level, axis=0), count)
    y = np.nan_to_num(level - mean)
    squares = np.where(count >= MIN_FITTED, (x**2).sum(axis=0), np.nan)
    slope = (x * y).sum(axis=0) / squares
    error = np.sqrt(((y - slope * x) ** 2).sum(axis=0) / (count - 2).clip(1) / squares)
    fitted = mean - slope * divide((age * known).sum(axis=0), count)
    return Soiling(np.where(np.isnan(fitted), median(level), fitted).clip(max=1), -slope, error)


def days_to_pay(plant: Site, days: Sequence[date], recoverable_kwh: np.ndarray) -> np.ndarray:
    """After how many such days a cleaning has paid; an inverter bears its share of the cost."""
    if plant.cleaning_cost is None:
        return np.full(recoverable_kwh.shape, np.nan)
    cost = plant.cleaning_cost * ratings(plant) / ratings(plant).sum()
    prices = np.array([[plant.price_on(day)] for day in days], float)
    return divide(cost, recoverable_kwh * prices)
