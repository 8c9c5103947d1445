"""Combine the neighbours into one irradiance, and note what most of them have in common."""

from dataclasses import replace

import numpy as np

from heliowatch.domain.learning import Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation.neighbours import pairs, series, sky_map
from heliowatch.util.robust import divide, log, median, spread, weighted_quantile

_LEAST_ERROR = 0.01
_FAR_BELOW = 0.3
_HIGH_SUN = 7
_SAME_CLOUDS = 0.12
"""The mean error in an interval up to which a neighbour is near."""


def add_neighbours_light(readings: Readings, model: Model) -> Readings:
    """Replaces the neighbours' production by these signals, if the model has learned any:

    | `neighbours_light` | W/m² on the plant's array, with its usual shade |
    | `neighbours_error` | The best one's usual relative error under such a sky |
    | `neighbours_far` | 1 if even the best one has other clouds |
    | `neighbours_stopped`, `neighbours_limited`, `neighbours_covered` | 1 where most are so |
    """
    signals = {k: v for k, v in readings.signals.items() if not k.startswith(series.PREFIX)}
    if not (learned := model.settings.get("neighbours")) or len(readings.plant.inverters) > 1:
        return replace(readings, signals=signals)
    lags = {name: one["lag"] for name, one in learned.items()}
    shown = pairs.view(series.in_step(readings, lags), learned)
    shape, error = (
        sky_map.look_up(maps, shown.places)
        for maps in model.arrays["neighbour_maps"].swapaxes(0, 1)
    )
    daylight = shown.daylight
    level = pairs.level_on(daylight, model.arrays["neighbour_levels"])[daylight.day_numbers]
    light = shown.light * np.exp(shape - level)
    weight = error.clip(_LEAST_ERROR) ** -2.0

    # Faults and soiling only lower production, so the day's level is that of the better ones.
    middle = median(light, axis=1)[:, None]
    apart = np.where(middle > pairs.BRIGHT / 3, log(divide(light, middle)), np.nan)
    level = pairs.day_levels(daylight, apart)
    # Under broken cloud, one may be ahead by chance.
    clean = np.fmax(
        median(level, axis=1), _better(level - spread(daylight.by_day(apart, width=1), axis=1) / 2)
    )
    below = np.nan_to_num(clean[:, None] - level)
    if far := min(one["error"] for one in learned.values()) > _SAME_CLOUDS:
        below[:] = 0  # Their levels differ by the weather, so the median has to do.
    sound = light * np.where(below < _FAR_BELOW, np.exp(below), np.nan)[daylight.day_numbers]
    combined, least_error = np.full((2, len(readings.day), 1), np.nan)
    combined[readings.elevation > 0] = _combine(sound, weight)
    least_error[readings.elevation > 0, 0] = np.fmin.reduce(error + 0 * sound, axis=1)
    covered = np.zeros((len(readings.days), len(learned)), bool)
    covered[readings.day_sums(readings.elevation > 0) > 0] = below > _FAR_BELOW

    high = readings.elevation[:, None] > _HIGH_SUN
    stopped = high & (shown.seen <= series.STOPPED)
    # Clipping lies near the clear sky's peak, and an order to curtail well under it.
    top = np.fmax.reduceat(shown.own_clear, readings.day_starts)
    peaks = top[readings.day_numbers] * [one["peak"] for one in learned.values()]

    known = (~np.isnan(shown.seen)).sum(axis=1, keepdims=True)

    def most(marked: np.ndarray, share: float) -> np.ndarray:
        return 1.0 * (marked.sum(axis=1, keepdims=True) >= np.maximum(share * known, 2))

    found = np.where(high | (known == 0), np.nan, 0)
    return replace(readings, signals=signals).with_signals(
        neighbours_light=np.where(np.isnan(combined), found, combined),
        neighbours_error=least_error,
        neighbours_far=np.full(combined.shape, float(far)),
        neighbours_stopped=most(stopped, 0.75),
        neighbours_limited=most(shown.flat & (shown.seen < 0.75 * peaks), 0.5),
        neighbours_covered=most(stopped | covered[readings.day_numbers], 1 / 3),
    )


def _better(level: np.ndarray) -> np.ndarray:
    """For each day, the mean level of the better half, without the one that is best of many."""
    ordered = -np.sort(-level, axis=1)
    count = (~np.isnan(level)).sum(axis=1, keepdims=True)
    rank = np.arange(level.shape[1])
    chosen = (rank >= (count >= 4)) & (rank < np.maximum(count // 2, 1 + (count >= 4)))
    return np.where(chosen, ordered, 0).sum(axis=1) / chosen.sum(axis=1)


def _combine(light: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted mean of those near the weighted median. No single one outvotes all others."""
    weight = np.where(np.isnan(light), 0, weight)
    middle = weighted_quantile(light.T, np.sqrt(weight.T), 0.5)[:, None]
    weight = weight / (1 + np.nan_to_num(log(divide(light, middle))) ** 2 * weight / 9) ** 2
    total = np.nansum(light * weight, axis=1, keepdims=True)
    return divide(total, weight.sum(axis=1, keepdims=True))
