"""The part of a day in which production falls under the day's own level, and its shape."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only, or_zero, shifted, span
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.domain.readings import INTERVAL_HOURS
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import divide, log, median, quantile, spread

_DEPTH, _SCATTERS, _UNLEARNED_SCATTER = 0.07, 3.0, 0.1
"""How far an interval must fall under the day's level, also in units of the model's scatter."""
_LEAST_INTERVALS, _LEAST_IRRADIANCE = 4, 100
_BEST, _ABOVE_MODEL = 0.9, 0.02
_FLAT = 0.0125
"""The band in which a controller holds its set point."""
_FLATTER, _HELD = 0.4, 0.9
"""How much less than its reference production varies at a flat limit, and at a moving one."""
_CLOUD_SURPLUS, _DEEPEST_LEVEL = 0.3, 0.3
_STEADY, _SLIGHT = 0.1, 0.2
_FLAT_TOP_INTERVALS = 9
_AT_RATING, _LEAST_AC_SHARE = 0.95, 0.55
_LOW_SUN = 25
_MONTH = 30


@dataclass(frozen=True)
class Shape:
    """Of a loss within the day."""

    hours: float = 0.0
    flat: bool = False
    """Production stayed at one level."""
    held: bool = False
    """Production did not follow the irradiance."""
    steady: bool = False
    """The same share was missing throughout."""
    windowed: bool = False
    """Production was higher at other times, so no fixed cap explains it."""
    shoulders: bool = False
    """Production was normal both before and after."""
    from_dawn: bool = False
    around_noon: bool = False
    on_the_hour: bool = False
    """It began and ended on the full hour, as market schedules do."""
    trickle: bool = False
    """Some production remained throughout."""
    low_sun: bool = False
    """It lay at sun positions where shade is common."""
    fades: bool = False
    """Production sank and rose again gradually."""
    recurs: bool = False
    common: bool = False
    """The last weeks had many dips like it."""
    dispatched: bool = False
    """Production is switched off and on again and again, today or on other days."""
    on_the_sum: bool = False
    """The plant's sum stayed at one level, while its inverters' shares of it moved."""


@dataclass(frozen=True)
class Dip:
    intervals: np.ndarray
    kw: float
    """The typical power in it."""
    level: float
    """The log ratio of production to the model in the day's other hours."""
    depth: float
    """The share of the possible production that is missing in it."""
    lost_kwh: float
    day_share: float
    shape: Shape
    features: dict[str, float] = field(default_factory=dict)

    @property
    def is_a_limit(self) -> bool:
        """Whether its intervals say nothing of the array. Passing cloud leaves gains as well."""
        uneven = self.features.get("surplus", 0) > _CLOUD_SURPLUS
        return self.shape.flat or (not uneven and (self.shape.held or self.shape.shoulders))


def of_inverters(day: Day) -> list[Dip | None]:
    best = np.minimum(quantile(only(day.judged, day.residual), _BEST), _ABOVE_MODEL)
    low = day.residual < np.fmax(best, day.outlook.usual - _DEEPEST_LEVEL) - _STEADY
    low &= day.irradiance > _LEAST_IRRADIANCE
    off_site = (day.bright & (day.reference >= Reference.NEIGHBOURS)).any(axis=0)
    uneven = (low & shifted(low, 1)).any(axis=0) | off_site
    return [of_group(day, day.alone(at)) if own else None for at, own in enumerate(uneven)]


def of_group(day: Day, members: np.ndarray) -> Dip | None:
    """The dip in the summed production of those inverters; None if it is only their clipping."""
    power = only(day.producing, day.power)[:, members].sum(axis=1)
    possible = day.potential[:, members].sum(axis=1)
    measured = ((day.reference <= Reference.NEIGHBOURS) & ~day.distant)[:, members].all(axis=1)
    judged, found = measured & day.judged[:, members].any(axis=1), []
    if judged.any():
        valid = measured & (median(day.irradiance[:, members], axis=1) > _LEAST_IRRADIANCE)
        found.append(_against_reference(day, members, only(valid, power), possible))
    # Neighbours may show only a part of a plateau, which needs no reference at all.
    if (day.reference[judged][:, members] >= Reference.NEIGHBOURS).all():
        found.append(_flat_top(day, members, power, possible))
    dip = max(filter(None, found), key=lambda one: one.lost_kwh, default=None)
    return None if dip and dip.shape.flat and _is_clipping(day, members, dip.kw) else dip


def on_the_sum(day: Day, own: Sequence[Dip]) -> Dip | None:
    """An export limit that some inverters alone are throttled for: the plant's sum stays level."""
    power, possible = (one[:, day.reporting].sum(axis=1) for one in (day.power, day.potential))
    # One sample of an hourly logger is level by itself.
    least = max(_LEAST_INTERVALS, limit.FEW * day.step + 1)
    flat = _flat(power, possible, np.any([dip.intervals for dip in own], axis=0), least)
    if not flat.any() or all(dip.shape.flat for dip in own):
        return None
    # A tracker's day is level too, but there no inverter makes up for the others.
    shares = day.power[flat][:, day.reporting]
    if power[flat].std() > _FLATTER * shares.std(axis=0).max():
        return None
    kw = float(median(power[flat]))
    during = (np.abs(power / kw - 1) < 2 * _FLAT) & (possible > power)
    shape = Shape(during.sum() * INTERVAL_HOURS, flat=True, held=True, on_the_sum=True)
    return _measured(day, day.reporting, power, possible, during, kw, 0.0, shape)


def unlearned_clipping(day: Day) -> np.ndarray:
    """Intervals by inverters at a flat top that nobody stated, and that is not learned yet."""
    top = np.fmax.reduce(day.power)
    at_top = day.power > (1 - _FLAT / 2) * top
    low = median(only(at_top, day.residual)) < quantile(day.residual, _BEST) - _DEPTH / 2
    return low & (at_top.sum(axis=0) >= _FLAT_TOP_INTERVALS) & (day.power > _AT_RATING * top)


def figures(dip: Dip | None) -> dict[str, float]:
    """What later days compare their own dips with."""
    if dip is None:
        return {"dip": 0.0}
    middle = float(np.flatnonzero(dip.intervals).mean())
    return {
        "dip": dip.day_share,
        "dip_time": middle,
        "dip_kw": dip.kw if dip.shape.flat else np.nan,
    }


def recurrence(dip: Dip, day: Day, past: Past) -> dict[str, float]:
    """How the dips of the last weeks compare: their number, level, time of day and weekday."""
    age, today = day.date.toordinal() - past["day"], figures(dip)
    alike = past["dip"] > dip.day_share / 2
    at_the_time = alike & (np.abs(past["dip_time"] - today["dip_time"]) <= _LEAST_INTERVALS)
    return {
        "dips_this_week": float((alike & (age <= limit.WEEK)).sum()),
        "dips_before": float(alike[age > limit.WEEK].sum() / max((age > limit.WEEK).sum(), 1)),
        "at_this_time": float((at_the_time & (age <= _MONTH)).sum()),
        "on_this_weekday": float((at_the_time & (age % limit.WEEK == 0) & (age <= _MONTH)).sum()),
        "at_this_level": float((np.abs(past["dip_kw"] / dip.kw - 1) < 2 * _FLAT).sum()),
    }


def _against_reference(
    day: Day, members: np.ndarray, power: np.ndarray, possible: np.ndarray
) -> Dip | None:
    residual, scatter = log(divide(power, possible)), median(day.scatter[:, members], axis=1)
    sure = ~np.isnan(residual + scatter)
    least = max(_LEAST_INTERVALS, limit.FEW * day.step)
    if sure.sum() < _LEAST_INTERVALS + 2:
        return None
    usual = float(np.average(day.outlook.usual[members], weights=day.ratings[members]))
    best = min(float(quantile(residual[sure], _BEST)), usual + _DEPTH)
    # Production above the model in other hours does not make these a loss.
    level = min(best, _ABOVE_MODEL)
    noise = np.nan_to_num(scatter, nan=_UNLEARNED_SCATTER)
    short = residual < level - np.maximum(_DEPTH, _SCATTERS * noise)
    spells = ndimage.binary_opening(_bridged(short), np.ones(least)) & short
    flat = _flat(power, possible, sure & (residual < best - _DEPTH), least + 1)
    during = _main_spells(spells, possible - power) | flat
    if not during.any():
        return None
    free = sure & ~during & ~short & ~(power > median(power[flat]) * (1 - 2 * _FLAT))
    if free.sum() >= limit.FEW:
        level = min(level, float(median(residual[free])))
    held = np.log(power[during]).std() < _HELD * residual[during].std()
    if held and level < usual - _DEPTH and free.sum() < limit.FEW * least:
        level = usual  # It was held from dawn to dusk.
    if residual[during].min() > level - _STEADY:
        return None
    affected, healthy = span(during) & short | during, possible * np.exp(level)
    is_flat = bool(flat.sum() >= during.sum() / 2)
    kw = float(median(power[flat if is_flat else during]))
    normal = np.flatnonzero(~during & (residual > level - _STEADY))
    first, last = np.flatnonzero(during)[[0, -1]]
    shape = Shape(
        hours=during.sum() * INTERVAL_HOURS,
        flat=is_flat,
        held=bool(is_flat or held),
        windowed=bool(np.nanmax(power) > (1 + _STEADY) * kw),
        shoulders=bool((normal < first).any() and (normal > last).any()),
        from_dawn=not (normal < first).any(),
        around_noon=bool(possible[during].max() > _BEST * np.nanmax(possible + 0 * power)),
        steady=bool(spread(np.exp(residual[during] - level)) < _DEPTH),
        low_sun=bool(day.elevation[during].max() < _LOW_SUN),
    )
    return _measured(day, members, power, healthy, affected, kw, level, shape)


def _measured(
    day: Day,
    members: np.ndarray,
    power: np.ndarray,
    healthy: np.ndarray,
    during: np.ndarray,
    kw: float,
    level: float,
    shape: Shape,
) -> Dip | None:
    lost, rating = float(kwh(during * (healthy - power))), day.ratings[members].sum()
    if lost <= 0:
        return None
    depth, share = lost / float(kwh(during * healthy)), lost / float(kwh(healthy))
    residual, envelope = log(divide(power, healthy)), day.envelope[:, members].sum(axis=1)
    own, reference = np.log(power[during]), np.log(healthy[during])
    outside = np.abs(residual[~span(during) & (healthy > _SLIGHT * rating)])
    scatter = np.nan_to_num(median(day.scatter[during][:, members].ravel()), nan=_UNLEARNED_SCATTER)

    def roughness(values: np.ndarray) -> float:
        steps = np.abs(np.diff(values[:: day.step]))
        return float(steps.mean()) if len(steps) else np.nan

    features = {
        "depth": depth,
        "depth_in_errors": float(depth / scatter),
        "share": share,
        "share_in_errors": share / float(day.outlook.error[members].mean()),
        "hours_lost": lost / rating,
        "samples": during.sum() / day.step,
        "step": day.step,
        "flat": shape.flat,
        "ripple": float(median(np.abs(power[during] / kw - 1))),
        "follows": float(own.std() / (reference.std() + _FLAT)),
        "unsteady": float(residual[during].std()) / depth,
        "roughness": roughness(own),
        "sky_roughness": roughness(reference),
        "outside": float(median(outside)) / depth,
        "surplus": float(kwh((power - healthy).clip(0))) / lost,
        "clearness": float(divide(kwh(during * healthy), kwh(during * envelope))),
        "load": kw / rating,
        "shoulders": shape.shoulders,
        "height": float(envelope[during].mean() / envelope.max()),
        "elevation": float(day.elevation[during].mean()),
        "unseen": float(day.unseen[members].max()),
        "learned": float(day.days_learned[members].min()),
        "reference": float(median(day.reference[during][:, members].ravel())),
        "out_of_step": float(day.out_of_step[members].mean()),
    }
    return Dip(during, kw, level, depth, lost, share, shape, features)


def _bridged(intervals: np.ndarray) -> np.ndarray:
    return intervals | (shifted(intervals, 1) & shifted(intervals, -1))


def _main_spells(spells: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Without the spells that cost little beside the largest, such as shade at dawn."""
    number, count = ndimage.label(_bridged(spells))
    cost = np.bincount(number, np.where(spells, missing, 0), count + 1)
    return spells & (cost[number] > _SLIGHT * cost.max())


def _flat(power: np.ndarray, possible: np.ndarray, short: np.ndarray, least: int) -> np.ndarray:
    """The short intervals that lie at one level, and are flatter than the irradiance."""
    if short.sum() < least:
        return short & False
    alike = np.abs(power[short, None] / power[short] - 1) < _FLAT
    kw = np.median(power[short][alike[alike.sum(axis=1).argmax()]])
    held = short & (np.abs(power / kw - 1) < _FLAT)
    passed = (power[span(held)] > (1 + 2 * _FLAT) * kw).sum() > _STEADY * held.sum()
    if passed or held.sum() < max(least, short.sum() / limit.FEW):
        return short & False
    return held & (np.log(power[held]).std() <= _FLATTER * np.log(possible[held]).std())


def _flat_top(day: Day, members: np.ndarray, power: np.ndarray, clear: np.ndarray) -> Dip | None:
    """Where the irradiance is unknown: no sky holds the day's top level for two hours."""
    kw = float(or_zero(power).max())
    held = (power > (1 - _FLAT / 2) * kw) & (clear > (1 + _STEADY) * kw)
    if kw < _STEADY * day.ratings[members].sum() or held.sum() < _FLAT_TOP_INTERVALS:
        return None
    shape = Shape(
        held.sum() * INTERVAL_HOURS, flat=True, held=True, shoulders=True, around_noon=True
    )
    during = (power > (1 - _SLIGHT) * kw) & (clear > power)
    return _measured(day, members, power, clear, during, kw, 0.0, shape)


def _is_clipping(day: Day, members: np.ndarray, kw: float) -> bool:
    """Whether a level is the inverters' own size: their `ac_kw`, or the most they ever produced."""
    ac_kw, dc_kw = day.ac_ratings[members].sum(), day.ratings[members].sum()
    peak = day.readings.values("peak_power")[0, members].sum()
    if np.isfinite(ac_kw):
        return bool(kw > _AT_RATING * np.fmin(ac_kw, peak) and kw > (1 - _SLIGHT) * ac_kw)
    return bool(kw > _LEAST_AC_SHARE * dc_kw and not kw < _AT_RATING * peak)
