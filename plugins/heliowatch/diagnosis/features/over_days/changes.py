"""A fall in a device's level of production, sudden or slow, and all that bears on it."""

from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.candidate import Candidate, Kind
from heliowatch.diagnosis.features.expected import AGAINST
from heliowatch.diagnosis.features.over_days.course import Series, best_ramp, best_step, to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import median, quantile, rolling_median

_WINDOW, _BEFORE, _LATELY = 24, 8, 5
"""Measured days: in which a step is looked for, that give the level before it, and at present."""
_ABOVE_MODEL = 0.025
"""A fall back from further above the model is no loss: its references were low, and recovered."""
_CLEARER, _CLEAREST = 0.8, 0.95
_UNMISTAKABLE = {"step": (0.1, 12, 1.5), "decline": (0.06, 16, 3)}
"""The least size, and the same in its errors and in the earlier wander of the level."""
_LASTING = 0.15, 4
_DOUBT, _OPEN_NOON = 0.5, 33
_FALLING = ("unrevised", "yield", "absolute", "diffuse", "by_sensor", "current", "voltage")
_STATES = ("uneven", "spread", "clearness", "roughness", "reference", "peers", "noon", "held")


class Change(NamedTuple):
    candidate: Candidate
    before: float
    """The level from which it fell."""

    @property
    def is_unmistakable(self) -> bool:
        """Far beyond its errors, on every day and in every hour, and against its own clear days.

        The classifier has seen too few such losses to tell them from merely likely ones.
        """
        seen, (size, errors, wander) = self.candidate.features, _UNMISTAKABLE[self.candidate.kind]
        shaped = seen["sudden"] > _DOUBT if self.candidate.kind == "step" else seen["sudden"] < 0
        large = seen["size"] > size and seen["in_errors"] > errors and seen["in_wander"] > wander
        steady = seen["days"] > 1 and min(seen["least_drop"], seen["fall"]) > limit.MOST
        # An unmeasured figure rules nothing out.
        doubts = seen["sensor_rise"], seen["uneven"], seen["held"], 1 - seen["unrevised_fall"]
        own = not abs(1 - seen["envelope"]) > _DOUBT
        # In a first winter, row shade closes in from both ends of the day until it is even.
        shaped &= self.candidate.kind == "step" or seen["noon"] > _OPEN_NOON
        # No fault of a reference, and no soiling, takes the DC voltage down with the power.
        by_voltage = self.candidate.kind == "step" and seen["voltage_fall"] > _DOUBT
        plain = (shaped and large and own) or (by_voltage and seen["in_errors"] > errors / 2)
        lasts = self._has_lasted_off_site and own and not seen["held"] > _DOUBT
        return lasts or (plain and steady and not any(one > _DOUBT for one in doubts))

    @property
    def _has_lasted_off_site(self) -> bool:
        """Such references tell on few days, too far apart to show whether a loss came at once."""
        seen, (size, errors) = self.candidate.features, _LASTING
        large = seen["size"] > size and seen["in_errors"] > errors
        every_day = seen["days"] >= _LATELY and seen["least_drop"] > _DOUBT
        fell = (
            min(seen["fall"], seen["unrevised_fall"], seen["deficit"] / seen["size"]) > limit.MOST
        )
        off_site = seen["reference"] >= Reference.NEIGHBOURS
        return self.candidate.kind == "step" and off_site and large and every_day and fell


class Trend(NamedTuple):
    """What a change is looked for in."""

    device: str
    course: Series
    past: Past
    """The device's other figures."""
    model_levels: Series | None
    """Where the healthy level that the model learned lies in `course`; None if it learned none."""
    sky: np.ndarray
    """For the days of `past`: its sensors' clear-sky index."""
    context: dict[str, float]

    def model_level(self, day: float = np.inf) -> float:
        """In the week up to that day; NaN if there is none."""
        levels = self.model_levels
        return levels.where(levels.day <= day).last(limit.WEEK).median() if levels else np.nan


def sudden(trend: Trend, smallest: float) -> Change | None:
    """The likeliest step of the last days, if it is at least that large and still holds."""
    course = trend.course.last(_WINDOW)
    if len(course.day) <= limit.FEW or course.value[-1] > course.value.max() - smallest:
        return None
    start, misfit = best_step(course)
    earlier, after = course.where(slice(start)).last(_BEFORE), course.where(slice(start, None))
    before = float(np.fmin(earlier.median(), trend.model_level(earlier.day[-1]) + _ABOVE_MODEL))
    size = before - after.mean()
    if size < smallest or before - max(after.value[-1], after.present()) < size / 2:
        return None
    shape = {
        "sudden": (best_ramp(course)[1] - misfit) / (misfit + len(course.day)),
        "days_before": len(trend.course.day) - len(after.day),
        "edge": (earlier.last(2).mean() - after.where(slice(2)).mean()) / size,
    }
    return _change("step", trend, earlier, after, after.day[0], before, size, shape)


def gradual(trend: Trend, smallest: float) -> Change | None:
    """How far it has slid under its earlier level, or under the model's if that is higher."""
    course = trend.course
    if len(course.day) < 2 * _LATELY:
        return None
    after, healthy = course.last(_LATELY), trend.model_level()
    if np.fmax(course.value.max(), healthy) - after.median() < smallest:
        return None
    # It is looked for since the last peak, so that an earlier recovery does not hide it.
    peak = max(int(rolling_median(course.value, limit.WEEK).argmax()) - 2 * _BEFORE, 0)
    course = course.where(slice(min(peak, len(course.day) - 2 * _LATELY), None))
    start, misfit = best_ramp(course)
    earlier = course.where(slice(max(start + 1, _LATELY))).last(_BEFORE)
    before = float(np.fmax(np.fmin(earlier.median(), healthy + _ABOVE_MODEL), healthy))
    # A model can misjudge the healthy level, so half of the loss must have been seen to come.
    size = min(before - after.median(), 2 * (earlier.median() - after.median()))
    before = after.median() + size
    if size < smallest or before - after.value[-1] < size / 2:
        return None
    shape = {
        "sudden": (misfit - best_step(course, len(course.day))[1]) / (misfit + len(course.day)),
        "misfit": misfit / len(course.day),
        "rate": (earlier.median() - after.median()) / (after.day[-1] - course.day[start]),
        "a_week_ago": (before - course.where(slice(-_LATELY)).present()) / size,
    }
    return _change("decline", trend, earlier, after, course.day[start], before, size, shape)


def _change(
    kind: Kind,
    trend: Trend,
    earlier: Series,
    after: Series,
    since: float,
    before: float,
    size: float,
    shape: dict[str, float],
) -> Change:
    past, days, course = trend.past, trend.past["day"], trend.course
    then, now = (days >= earlier.day[0]) & (days <= earlier.day[-1]), days >= after.day[0]
    errors = [1 / np.sqrt((one.error**-2).sum()) for one in (earlier, after)]
    drops = before - after.value
    falling = past.columns(_FALLING)
    states = past.columns(_STATES) + 0 * past["power"][:, None]
    each = past["power"][:, None] - past.columns(AGAINST)
    by_predictor = (median(each[then]) - median(each[now])) / size
    weeks = rolling_median(course.value, _LATELY)[course.day <= earlier.day[-1]]
    envelope, sky, month = past["envelope"], trend.sky, (days < since) & (days > since - _WINDOW)
    clearest = quantile(envelope[then], _CLEARER)
    if kind == "step":  # Its last days before may all have been cloudy. A slide waits for better.
        clearest = np.fmax(clearest, quantile(envelope[month], _CLEAREST))
    later = days > (since + days[-1]) / 2
    features = {
        "size": size,
        "days": len(after.day),
        "lasted": after.day[-1] - since,
        "in_errors": size / float(np.hypot(*errors)),
        "in_noises": size / course.noise,
        "in_best_errors": size / after.error.min(),
        # How far its level has wandered while it was healthy.
        "in_wander": size / (float(np.ptp(weeks)) + course.noise),
        "under_lowest": (weeks.min() - after.mean()) / size,
        "fall": (earlier.median() - after.mean()) / size,
        "least_drop": drops.min() / size,
        "latest_drop": drops[-1] / size,
        "scatter": float(drops.std()) / size,
        "predictors": float((~np.isnan(by_predictor[1:])).sum()),
        "least_predictor": float(quantile(by_predictor[1:], 0)),
        "middle_predictor": float(median(by_predictor[1:])),
        "clear_sky": float(by_predictor[0]),
        "deficit": -float(median(past["absolute"][now])),
        "envelope": float(clearest - quantile(envelope[now], 1)) / size,
        "sensor_rise": float(quantile(sky[now | later], _CLEARER) - quantile(sky[month], _CLEARER))
        / size,
        **{
            f"{name}_fall": fall / size
            for name, fall in zip(
                _FALLING, median(falling[then]) - median(falling[now]), strict=True
            )
        },
        **dict(zip(_STATES, (present := median(states[now])), strict=True)),
        **{
            f"{name}_change": change
            for name, change in zip(_STATES, present - median(states[then]), strict=True)
            if name not in ("roughness", "peers", "held")
        },
        **shape,
        **trend.context,
    }
    features["uneven"] /= size
    features["uneven_change"] /= size
    found = Candidate(kind, trend.device, to_date(after.day[-1]), to_date(since), size, features)
    return Change(found, before)
