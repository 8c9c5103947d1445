"""An inverter's level of production on one day, against all of its predictors."""

from collections.abc import Sequence

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.expected import AGAINST
from heliowatch.diagnosis.features.intervals import kwh, only, or_zero, shifted
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.expectation import following
from heliowatch.util.robust import divide, log, median, quantile, weighted_quantile

LEAST_INTERVALS = 4
_BEST, _SLACK = 0.85, 0.03
_MOST_OF_THE_DAY = 0.6
_DIFFUSE = 0.45
_LEAST_SCATTER, _LEAST_ERROR, _DIM = 0.01, 0.004, 33
_SHADY_NOON, _WHOLE_YEAR = 50, 270
"""The sun's height at noon under which rows and buildings shade the best hours, and the learned
days from which a model knows every season."""
_HIGH_SUN = 10
_MIDDLE, _ONE_SIGMA = 0.5, 0.68
_ALIKE = 3
"""So many neighbouring intervals tell no more than one."""
_CLEAR_SKY_DAYS = 21
_CLOUDLESS, _BETTER_DAYS, _TELLING_ERROR, _CLEAR_DAY_ERROR = 0.025, 0.15, 0.06, 0.02


def level(day: Day, residual: np.ndarray, share: float = _MIDDLE) -> tuple[np.ndarray, ...]:
    """Each inverter's weighted quantile of the day, and its standard error."""
    known = ~np.isnan(residual)
    if not known.any():
        return residual[0], residual[0]
    scatter, count = only(known, day.scatter), known.sum(axis=0)
    weight = or_zero(day.irradiance / (scatter + _LEAST_SCATTER))
    value = weighted_quantile(residual, weight, share)
    width = weighted_quantile(np.abs(residual - value), weight, _ONE_SIGMA)
    irradiance = weighted_quantile(only(known, day.irradiance), weight, _MIDDLE)
    sampling = np.fmax(width, median(scatter)) * np.sqrt(_ALIKE / count.clip(1))
    # In dull weather, inverters and sensors stray all day.
    error = np.hypot(np.hypot(sampling, (_DIM / irradiance.clip(1)) ** 2), _LEAST_ERROR)
    return only(count >= max(LEAST_INTERVALS, 2 * day.step), value), error


def first_winter(day: Day) -> np.ndarray:
    """Where the sun is low enough for shade that the model has had no chance to learn."""
    return (day.days_learned < _WHOLE_YEAR) & (day.elevation.max() < _SHADY_NOON)


def unevenness(residual: np.ndarray) -> np.ndarray:
    return quantile(residual, _BEST) - quantile(residual, 1 - _BEST)


def diffuse(day: Day, residual: np.ndarray) -> np.ndarray:
    """The level while clouds hide the sun, when nothing casts a shadow."""
    dull = (day.irradiance < _DIFFUSE * day.readings.values("clear_irradiance")) & ~np.isnan(
        residual
    )
    return median(only(dull & (dull.sum(axis=0) >= LEAST_INTERVALS), residual))


def against_predictors(
    day: Day, pasts: Sequence[Past], free: np.ndarray, in_doubt: np.ndarray, roughness: np.ndarray
) -> dict[str, np.ndarray]:
    """The day's level and energy, and how far each predictor stood off.

    `free` marks the intervals that show the array, and `in_doubt` the inverters whose only
    reference is wrong. `power` follows changes, and `absolute` is against the learned healthy
    level. `unrevised` is `power` as no later model has measured it again, since one can invent a
    slide.
    """
    outlook, residual = day.outlook, only(free & day.judged, log(divide(day.power, day.combined)))
    value, total, error = _level_and_energy(day, residual, free)
    value[in_doubt], total[in_doubt] = np.nan, np.nan
    # A distant reference has other clouds. Such days would only blur what the clear ones show.
    distant = day.has_distant_reference
    waits = distant & ~_are_clear_on_both_sides(day, pasts, roughness) if distant.any() else distant
    most = np.where(distant & ~waits, _CLEAR_DAY_ERROR, np.inf)
    value, error = only(~waits, value), np.minimum(error, most)
    apart, errors = only(~waits[:, None], day.readings.daily["apart"][0]), outlook.predictor_errors
    own, absolute = np.full((2, len(value)), np.nan)
    for at in np.flatnonzero(~np.isnan(value)).tolist():
        past, lately = pasts[at], slice(-limit.FEW, None)
        before, deficit = (
            following.present_level(past[name][lately], past["error"][lately])
            for name in ("power", "absolute")
        )
        own[at] = following.own_level(value[at], before, outlook.predictors[at], errors[at])
        back = following.recovery(value[at], apart[at], errors[at], deficit)
        own[at] = np.fmax(own[at], before + back)
        by_sky = own[at] - median(past[AGAINST[0]][-_CLEAR_SKY_DAYS:])
        absolute[at] = following.against_the_model(value[at], apart[at], errors[at], by_sky)
    correction = np.where(np.isnan(own), outlook.correction, value - own)
    return {
        "power": own,
        "unrevised": own + np.array([revision(past) for past in pasts]),
        "absolute": absolute,
        "error": np.hypot(error, 2 * _LEAST_SCATTER * day.out_of_step),
        "yield": total - correction,
        "noise": only(distant, outlook.noise),
        "spread": np.minimum(outlook.noise, most),
        **dict(zip(AGAINST, (apart - correction[:, None]).T, strict=True)),
        "uneven": unevenness(residual),
        "diffuse": diffuse(day, residual) - correction,
    }


def revision(past: Past) -> float:
    """What turns the present model's `power` into `unrevised`."""
    revisions = past["unrevised"] - past["power"]
    return float(np.nan_to_num(median(revisions[~np.isnan(revisions)][-limit.WEEK :])))


def against_envelope(day: Day) -> dict[str, np.ndarray]:
    """What needs no reference: its best hour against its own clear days, and how smooth it ran."""
    clear = day.readings.values("clear_power")
    high = clear > np.fmax.reduce(clear) / 2
    unclipped = clear < day.readings.values("clipping_power")
    index = only(high & unclipped & day.producing, log(divide(day.power, clear)))
    referenced = high & ~day.unreferenced
    return {
        "envelope": quantile(index, _BEST),
        "roughness": median(np.abs(index - shifted(index, day.step))) / np.sqrt(day.step),
        "clearness": divide(kwh(referenced * day.combined), kwh(referenced * clear)),
        "noon": np.full(len(day.ids), day.elevation.max()),
    }


def _are_clear_on_both_sides(day: Day, pasts: Sequence[Past], roughness: np.ndarray) -> np.ndarray:
    """Where production ran smoothly, and the reference is about as sure as on its better days."""
    better = np.array([quantile(past["noise"], _BETTER_DAYS) for past in pasts])
    return ~(roughness > _CLOUDLESS) & (day.outlook.noise <= np.fmax(_TELLING_ERROR, 2 * better))


def _level_and_energy(day: Day, residual: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, ...]:
    value, error = level(day, residual)
    usable, free, noise = ~np.isnan(residual), free & ~day.unreferenced, day.outlook.noise
    total = log(divide(kwh(free * day.power), kwh(free * day.combined)))
    unclipped = ~day.readings.values("clipped") * day.combined
    total[kwh(free * unclipped) < _MOST_OF_THE_DAY * kwh(unclipped)] = np.nan
    # Cloud that only one side had evens out over the day, and not in its middle interval.
    rough = (day.distant & usable).any(axis=0)
    rough |= kwh(usable * unclipped) < (1 - limit.MOST) * kwh(free * unclipped)
    value, error = np.where(rough, total, value), np.where(rough, noise, error)
    # At sun positions that it has not seen, a model may meet new shade; a fault spares no hour.
    unseen = (day.unseen > limit.UNSEEN_DEGREES) | first_winter(day)
    slack = _SLACK + or_zero(median(only(usable, day.readings.values("expected_error"))))
    value = np.where(unseen & ~rough, np.maximum(value, quantile(residual, _BEST) - slack), value)
    # Under broken cloud, the few intervals that can be judged may all err one way.
    error = np.hypot(error, or_zero(total - value - _SLACK).clip(0) / 2)
    blind = day.unreferenced[day.elevation > _HIGH_SUN].any(axis=0)
    hybrid = day.behind_battery & day.reporting & ~blind
    total = np.where(hybrid, log(divide(day.energy, kwh(day.combined))), total)
    return np.where(hybrid, total, value), total, np.where(hybrid, noise, error)
