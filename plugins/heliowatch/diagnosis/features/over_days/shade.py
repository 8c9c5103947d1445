"""A loss that returns in the same hours day after day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.candidate import Candidate
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import only
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.within_day.dips import Dip
from heliowatch.domain.readings import INTERVAL_HOURS
from heliowatch.util.robust import divide, log, median, quantile, spread

SOLAR_HOURS = np.arange(-5, 5)
HOURS = tuple(f"hour {hour}" for hour in SOLAR_HOURS)
"""The figures for each hour from solar noon: its production against the rest of that day."""
SMALLEST = 0.15
_LEAST_LOAD, _LEAST_HOURS, _FREE = 0.15, 4, 0.6
_EARLIER_DAYS, _LONGEST = 14, 10
_LEAST_SPREAD, _PARTLY = 0.01, 0.2


class Shade(NamedTuple):
    candidate: Candidate
    hours: np.ndarray
    """True for the shaded ones among `SOLAR_HOURS`."""


def measure(day: Day, dips: Sequence[Dip | None], reshaped: np.ndarray) -> dict[str, np.ndarray]:
    """Only hours with enough sun to cast a shadow count."""
    sunny = day.producing & ~reshaped & (sum(day.status.values()) == 0)
    sunny &= ~(day.readings.values("stopped_share") > 0) & ~day.unreferenced
    sunny &= [not (dip and dip.shape.flat) for dip in dips]
    sunny &= day.irradiance > day.readings.values("clear_irradiance") / 2
    sunny &= day.combined > _LEAST_LOAD * day.ratings
    hours = (solar_hours(day)[:, None] == SOLAR_HOURS).T
    produced, expected = (hours @ np.where(sunny, one, 0) for one in (day.power, day.combined))
    ratio = only(hours @ (1.0 * sunny) >= 2, log(divide(produced, expected)))
    ratio = only((~np.isnan(ratio)).sum(axis=0) >= _LEAST_HOURS, ratio)
    return dict(zip(HOURS, ratio - quantile(ratio, _FREE), strict=True))


def new_shade(day: Day, column: int, past: Past) -> Shade | None:
    """The hour that has most clearly fallen on its last sunny days, today among them."""
    table, days = past.columns(HOURS), past["day"]
    falls = [
        _fall(table[:, at], int(at)) for at in np.flatnonzero(table[-1] < -SMALLEST * day.scale)
    ]
    clearest = max(filter(None, falls), default=None)
    if clearest is None:
        return None
    at, first, size = clearest.hour, clearest.first, clearest.features["size"]
    drops = median(table[:first][-2 * _EARLIER_DAYS :]) - median(table[first:])
    # The hours beside it may lose a part, and belong to it.
    dark = np.flatnonzero(~(drops > _PARTLY * size))
    hours = np.arange(len(HOURS))
    hours = (hours > dark[dark < at].max(initial=-1)) & (
        hours < dark[dark > at].min(initial=len(hours))
    )
    hours[at] = True
    others, now = np.abs(table[first:, ~hours]).ravel(), past.since(to_date(days[first]))
    during = solar_hours(day) == SOLAR_HOURS[at]
    features = clearest.features | {
        "width": float(hours.sum()),
        "others": float(quantile(others, limit.MOST)) / size,
        "at_the_edge": float(
            np.isnan(np.pad(drops, 1, constant_values=np.nan)[[at, at + 2]]).any()
        ),
        "elevation": float(day.elevation[during].mean()),
        "noon_change": float(past["noon"][-1] - past["noon"][-_EARLIER_DAYS:][0]),
        "clearness": float(median(past["clearness"][now])),
        "dips": float((past["dip"][now] > 0).mean()),
        "reference": float(median(past["reference"][now])),
        "unseen": float(day.unseen[column]),
        "learned": float(day.days_learned[column]),
    }
    since = to_date(days[first])
    return Shade(Candidate("shade", day.ids[column], day.date, since, size, features), hours)


def solar_hours(day: Day) -> np.ndarray:
    """For each interval, the whole hours from solar noon. A coarse sample is not split."""
    into_day = np.arange(len(day.elevation))
    middle = into_day - into_day % day.step + (day.step - 1) / 2
    return np.floor((middle - day.elevation.argmax()) * INTERVAL_HOURS)


class _Fall(NamedTuple):
    clarity: float
    hour: int
    first: int
    features: dict[str, float]


def _fall(values: np.ndarray, hour: int) -> _Fall | None:
    rows = np.flatnonzero(~np.isnan(values))
    values = values[rows]
    counts = np.arange(2, min(_LONGEST, len(rows) - limit.WEEK) + 1)
    if not len(counts):
        return None
    usual = min(float(median(values[: -counts[-1]][-_EARLIER_DAYS:])), 0)
    count = counts[((usual - values[::-1]).cumsum()[counts - 1] / np.sqrt(counts)).argmax()]
    before, after = values[:-count], values[-count:]
    size = min(float(median(before[-limit.WEEK :])), 0) - float(median(after))
    if size < SMALLEST:
        return None
    noise = float(spread(before[-2 * _EARLIER_DAYS :])) + _LEAST_SPREAD
    features = {
        "size": size,
        "days": float(count),
        "in_noises": size / noise,
        "least_drop": (usual - after.max()) / size,
        "scatter": float(after.std()) / size,
        # Shade that the season brings creeps in, and a new obstacle comes at once.
        "edge": (before[-2:].mean() - after[:2].mean()) / size,
        "crept": -float(median(before[-limit.WEEK :])) / size,
        "as_low_before": float((before < usual - size / 2).mean()),
    }
    return _Fall(size / noise * np.sqrt(count), hour, int(rows[-count]), features)
