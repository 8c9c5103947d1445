"""Find the part of a day in which production falls under the day's own level, and its shape."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh, or_zero, shifted, span
from heliowatch.diagnosis.evidence.record import Shape
from heliowatch.domain.readings import SLOT_HOURS
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import divide, log, median, quantile

_UNLEARNED_SCATTER = 0.1
_LEAST_LIGHT = 100
_LOW_SUN = 25
_JUMPY = 0.15
"""The mean change from one interval to the next that broken cloud gives, and no set point."""


@dataclass(frozen=True)
class Dip:
    slots: np.ndarray
    kw: float
    """The typical power in it."""
    level: float
    """The log ratio of production to the model in the day's other hours."""
    depth: float
    """The share of the possible production that is missing in it."""
    lost_kwh: float
    day_share: float
    shape: Shape
    is_cloud: bool = False
    """Gains beside it show that clouds passed the array and its reference at different times."""


def of_inverters(day: Day) -> list[Dip | None]:
    level = np.minimum(quantile(np.where(day.judged, day.residual, np.nan), 0.92), 0.02)
    low = (day.residual < np.maximum(level, day.usual - 0.3) - 0.1) & (day.light > _LEAST_LIGHT)
    uneven = (low & shifted(low, 1)).any(axis=0)
    dips: list[Dip | None] = [None] * len(day.ids)
    for column in np.flatnonzero(uneven | (day.bright & (day.unlit | day.distant)).any(axis=0)):
        dips[column] = of_group(day, np.arange(len(day.ids)) == column)
    return dips


def of_group(day: Day, members: np.ndarray) -> Dip | None:
    """The dip in the summed production of those inverters; None if it is only their clipping."""
    power = np.where(day.producing, day.power, np.nan)[:, members].sum(axis=1)
    possible = day.potential[:, members].sum(axis=1)
    measured = ((day.reference <= Reference.NEIGHBOURS) & ~day.distant)[:, members].all(axis=1)
    if (measured & (day.judged[:, members]).any(axis=1)).any():
        valid = measured & (median(day.light[:, members], axis=1) > _LEAST_LIGHT)
        dip = _against_reference(day, members, np.where(valid, power, np.nan), possible)
    else:
        dip = _flat_top(day, members, power, possible)
    return None if dip and dip.shape.flat and _is_clipping(day, members, dip.kw) else dip


def _against_reference(
    day: Day, members: np.ndarray, power: np.ndarray, possible: np.ndarray
) -> Dip | None:
    residual = log(divide(power, possible))
    scatter = median(day.scatter[:, members], axis=1)
    sure = np.sort(residual[~np.isnan(residual + scatter)])
    if len(sure) < limit.DIP_SLOTS + 2:
        return None
    usual = float(np.average(day.usual[members], weights=day.ratings[members]))
    best = min(float(sure[-max(2, len(sure) // 8)]), usual + 0.05)
    # Production above the model in other hours does not make these a loss.
    level = min(best, 0.02)
    noise = limit.DIP_SCATTERS * np.nan_to_num(scatter, nan=_UNLEARNED_SCATTER)
    short = residual < level - np.maximum(limit.DIP_DEPTH, noise)
    least = max(limit.DIP_SLOTS, 3 * day.slots_per_sample)
    bridged = short | (shifted(short, 1) & shifted(short, -1))
    spell = ndimage.binary_opening(bridged, np.ones(least)) & short
    flat = _flat_slots(day, members, power, possible, (residual < best - 0.05) & ~np.isnan(scatter))
    slots = _main_spells(spell, possible - power) | flat
    if not slots.any():
        return None
    free = ~np.isnan(residual + scatter) & ~slots & ~short
    if flat.any():
        free &= power < 0.97 * median(power[flat])
    if free.sum() >= 3:
        level = min(level, float(np.quantile(residual[free], 0.6)))
    held = np.log(power[slots]).std() < 0.9 * residual[slots].std()
    if held and level < usual - 0.05 and free.sum() < 3 * least:
        level = usual  # It was held from dawn to dusk.
    if residual[slots].min() > level - 0.1:
        return None
    healthy = possible * np.exp(level)
    affected = span(slots) & (short | slots) | slots
    lost = float(kwh(np.where(affected, healthy - power, 0)))
    surplus = float(kwh((power - healthy).clip(0)))
    is_flat = flat.sum() >= 0.5 * slots.sum()
    normal = np.flatnonzero(~slots & (residual > level - 1.5 * limit.DIP_DEPTH))
    first, last = np.flatnonzero(slots)[[0, -1]]
    kw = float(median(power[flat if is_flat else slots]))
    shape = Shape(
        hours=slots.sum() * SLOT_HOURS,
        flat=bool(is_flat),
        held=bool(is_flat or held),
        windowed=bool(np.nanmax(power) > 1.1 * kw),
        shoulders=bool((normal < first).any() and (normal > last).any()),
        from_dawn=not (normal < first).any(),
        around_noon=bool(possible[slots].max() > 0.9 * np.nanmax(possible + 0 * power)),
        on_the_hour=not day.times(slots).minute.any(),
        steady=bool(residual[slots].std() < 0.1),
        low_sun=bool(day.elevation[slots].max() < _LOW_SUN or day.first_winter[members].any()),
    )
    depth = lost / float(kwh(np.where(affected, healthy, 0)))
    dip = Dip(
        affected, kw, level, depth, lost, lost / float(kwh(healthy)), replace(shape, depth=depth)
    )
    jumps = np.abs(np.diff(np.log(power[span(slots) & (power > 0)])))
    jumpy = jumps.mean() > _JUMPY * (1 + (depth > 0.4))
    return replace(dip, is_cloud=not is_flat and (jumpy or surplus > limit.DIP_SURPLUS * lost))


def _main_spells(spell: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Without the spells that cost little beside the largest, such as shade at dawn."""
    number, count = ndimage.label(spell | (shifted(spell, 1) & shifted(spell, -1)))
    cost = np.bincount(number, np.where(spell, missing, 0), count + 1)
    return spell & (cost[number] > 0.2 * cost.max())


def _flat_slots(
    day: Day, members: np.ndarray, power: np.ndarray, possible: np.ndarray, short: np.ndarray
) -> np.ndarray:
    """The short slots that lie at one level, flatter than the irradiance and than a clear noon."""
    least = max(limit.FLAT_SLOTS, 3 * day.slots_per_sample)
    if short.sum() < least:
        return np.zeros(len(short), bool)
    alike = np.abs(power[short, None] / power[short] - 1) < limit.FLAT
    kw = np.median(power[short][alike[alike.sum(axis=1).argmax()]])
    held = short & (np.abs(power / kw - 1) < limit.FLAT)
    passed = (power[span(held)] > 1.03 * kw).sum() > 0.1 * held.sum()
    if passed or held.sum() < max(least, 0.3 * short.sum()):
        return np.zeros(len(short), bool)
    clear = day.readings.values("clear_light")[held][:, members].mean(axis=1)
    ripple = min(np.log(possible[held]).std() / 2.5, max(np.log(clear).std() / 2, 0.0008))
    exact_or_long = np.median(np.abs(power[held] / kw - 1)) <= 0.003 or held.sum() >= max(
        12, 5 * day.slots_per_sample
    )
    # Shade also leaves a flat line, but one far under what the rest of the day reaches.
    like_shade = kw < 0.33 * possible[held].mean() and day.elevation[held].max() < 1.5 * _LOW_SUN
    return held & bool(np.log(power[held]).std() <= ripple and exact_or_long and not like_shade)


def _flat_top(day: Day, members: np.ndarray, power: np.ndarray, clear: np.ndarray) -> Dip | None:
    """Where the irradiance is unknown: no sky holds the day's top level for two hours."""
    kw = float(or_zero(power).max())
    held = (power > 0.993 * kw) & (clear > 1.1 * kw)
    if kw < 0.15 * day.ratings[members].sum() or held.sum() < 9:
        return None
    lost = float(kwh(np.where(power > 0.8 * kw, clear - power, 0)))
    shape = Shape(held.sum() * SLOT_HOURS, flat=True, held=True, shoulders=True, around_noon=True)
    return Dip(held, kw, 0.0, 1 - kw / clear[held].mean(), lost, lost / float(kwh(clear)), shape)


def _is_clipping(day: Day, members: np.ndarray, kw: float) -> bool:
    """Whether a level is the inverters' own size: their `ac_kw`, or the most they ever produced."""
    ac_kw, dc_kw = day.ac_ratings[members].sum(), day.ratings[members].sum()
    peak = day.readings.values("peak_power")[0, members].sum()
    if np.isfinite(ac_kw):
        return bool(kw > 0.95 * np.fmin(ac_kw, peak / 0.97) and kw > 0.85 * ac_kw)
    return bool(kw > 0.55 * dc_kw and not kw < 0.97 * peak)
