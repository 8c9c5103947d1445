"""Learn how an inverter's production relates to each reference, and how well that has held."""

from typing import NamedTuple

import numpy as np

from heliowatch.domain.signals import SATELLITE
from heliowatch.expectation.predictors import seasons, sky_map
from heliowatch.expectation.predictors.outlook import Outlook, Sky
from heliowatch.expectation.reference.series import Reference, Source
from heliowatch.physics.sun import orientation
from heliowatch.util.robust import divide, log, quantile, rolling_median, spread

LEAST_DAYS, LEAST_INTERVALS = 3, 6
BRIGHT = 0.1
"""The share of the rating from which an interval counts in full."""
UNLEARNED = {
    Reference.OWN_SENSOR: (0.06, 0.04),
    Reference.OTHER_SENSOR: (0.12, 0.07),
    Reference.PEERS: (0.06, 0.04),
    Reference.NEIGHBOURS: (0.2, 0.1),
    Reference.SATELLITE: (0.25, 0.12),
    Reference.CLEAR_SKY: (0.1, 0.07),
    Reference.NONE: (1.0, 1.0),
}
"""The relative error of an interval and of a day, until a predictor has a record of its own."""
_MOST_ARRAYS, _MOST_SENSORS = 7, 3
MOST_PREDICTORS = _MOST_ARRAYS + _MOST_SENSORS + 2
"""With the satellite and the clear sky."""
_SAMPLED_INTERVALS = 1500
_USELESS, _WORSE_THAN_BEST = 0.25, 3
"""The scatter of a reference that says little more than the sun's height, beside a good one."""
_WEEK = 7
_OUTLIERS = 1.5, 0.35, 0.25
"""How far an interval may pull on the map in each round, as a log ratio."""
_FAULT = 0.05
_PRIOR_DAYS = 3
_USUAL_ERROR = 0.05


class Pairs(NamedTuple):
    """Of one inverter with each of its references, along the last axis."""

    ratio: np.ndarray
    """A map of the log ratio of production to what physics makes of the reference."""
    error: np.ndarray
    """A map of one interval's relative error."""
    usual_error: np.ndarray
    record: np.ndarray
    """The relative error of a day's energy, under cloud, broken cloud and sun."""


def choose(sky: Sky, inverter: int, production: np.ndarray | None = None) -> list[Source]:
    """The sensors and arrays that follow `production` best; without it, the most alike."""
    references, plant = sky.references, sky.readings.plant
    own = Source("peer", plant.inverter_ids[inverter])
    columns = [column for source, column in sky.columns.items() if source != own]
    planes = {Source("peer", one.id): orientation(plant, one) for one in plant.inverters}
    misfit = np.array(
        [
            (planes.get(references.sources[column]) != planes[own])
            + (column - inverter) % len(sky.columns) / len(sky.columns)
            for column in columns
        ]
    )
    if production is not None and len(columns) > 1:
        rows = np.flatnonzero(production > BRIGHT * np.nanmax(production))
        rows = rows[:: len(rows) // _SAMPLED_INTERVALS + 1]
        implied = references.on_array(inverter, columns, sky.rows[rows])
        ratio = log(divide(production[rows, None], implied))
        coverage = (~np.isnan(ratio)).mean(axis=0)
        misfit = np.nan_to_num(divide(spread(ratio), np.sqrt(coverage)), nan=1) + 1e-3 * misfit
        useless = misfit > max(_USELESS, _WORSE_THAN_BEST * misfit.min())
        useless &= [references.sources[column].name != SATELLITE for column in columns]
        misfit[useless] = np.inf
    ranked = [columns[at] for at in np.argsort(misfit, kind="stable") if misfit[at] < np.inf]
    arrays = [column for column in ranked if references.sources[column].is_array]
    kinds = {column: references.kind(inverter, column) for column in ranked if column not in arrays}
    sensors = sorted((c for c in kinds if kinds[c] != Reference.SATELLITE), key=kinds.__getitem__)
    satellite = [column for column in kinds if kinds[column] == Reference.SATELLITE]
    chosen = [*sensors[:_MOST_SENSORS], *satellite, *arrays[:_MOST_ARRAYS]]
    return [references.sources[column] for column in chosen]


def learn(
    outlook: Outlook, production: np.ndarray, clear: np.ndarray, healthy: np.ndarray
) -> Pairs:
    """The last predictor is the clear sky, which holds in the intervals marked `clear`.

    Soiling and faults move the level of a ratio, on either side, while shade and planes shape
    the day. So the shape is learned without the level, and the level apart from it, from
    the days by predictors on which the reference was `healthy` too.
    """
    sky = outlook.sky
    physical = np.column_stack(
        [
            np.where(outlook.limited, np.nan, outlook.power),
            np.where(clear, outlook.clear_power, np.nan),
        ]
    )
    ratio = log(divide(production[:, None], physical))
    size = np.fmax(production[:, None], physical) / outlook.dc_kw[sky.day, None]
    weight = np.nan_to_num(size / (3 * BRIGHT)).clip(max=1)
    bright = np.where(size > BRIGHT, 0, np.nan)
    prior = np.array([UNLEARNED[kind] for kind in (*outlook.kinds, Reference.CLEAR_SKY)]).T
    sunny = sky.places(np.ones(len(sky.rows)))

    def fit(values: np.ndarray, trust: np.ndarray) -> np.ndarray:
        parts = (outlook.places, slice(-1)), (sunny, slice(-1, None))
        return np.hstack(
            [sky_map.fit(at, values[:, own], weight[:, own], trust[own]) for at, own in parts]
        )

    def read(maps: np.ndarray) -> np.ndarray:
        return np.hstack([outlook.places @ maps[:, :-1], sunny @ maps[:, -1:]])

    shape, noise = np.zeros(ratio.shape), prior[0]
    for outlier in _OUTLIERS:
        daily = sky.day_medians(ratio - shape + bright, LEAST_INTERVALS)
        week = rolling_median(daily, _WEEK)
        level = np.where(np.abs(daily - week) > np.fmax(_FAULT, noise), daily, week)
        rest = ratio - level[sky.day]
        maps = fit(
            shape + (rest - shape).clip(-outlier, outlier), 0.2 + (noise / _USUAL_ERROR) ** 2 / 4
        )
        shape = read(maps)
        noise = np.fmin(np.nan_to_num(spread(rest - shape + bright), nan=1), 1)

    days = (~np.isnan(daily)).sum(axis=0)
    known = days >= LEAST_DAYS
    # The maps have seen these very intervals, which flatters a short history most.
    miss = np.abs(rest - shape).clip(max=1) * 1.25 * (1 + _PRIOR_DAYS / days.clip(1))
    usual = np.where(
        known,
        divide(np.nansum(miss * weight, axis=0), np.nansum(weight + 0 * miss, axis=0)),
        prior[0],
    )
    error = np.where(known, usual + fit(miss - usual, np.full(len(usual), 2.0)), prior[0])
    predicted = physical * np.exp(shape) + 0 * rest
    energy = log(divide(sky.day_sums(production[:, None] + 0 * predicted), sky.day_sums(predicted)))
    energy += 0 * daily
    levels = np.where(noise > _USUAL_ERROR, energy, daily)
    sound = np.where(healthy, levels, np.nan)
    levels = np.where((~np.isnan(sound)).sum(axis=0) >= LEAST_DAYS, sound, levels)
    are_arrays = np.array([*(one.is_array for one in outlook.sources), False])
    clean = sky_map.by_season(seasons.clean_levels(sky, levels, are_arrays))
    record = _record(energy, day_sunshine(outlook), prior[1])
    return Pairs(np.where(known, maps + clean, np.nan), error.clip(0.005), usual, record)


def day_sunshine(outlook: Outlook) -> np.ndarray:
    """For each day: from 0 under cloud to 1 under a clear sky, and 1 where nothing tells."""
    sunshine = sky_map.sunshine(outlook.clearness) + 0 * outlook.clearness
    return np.nan_to_num(outlook.sky.day_means(sunshine, outlook.clear), nan=1)


def sky_types(sunshine: np.ndarray) -> np.ndarray:
    """Days by types of sky: how far each day is of that type."""
    return (1 - np.abs((sky_map.SKIES - 1) * sunshine[:, None] - np.arange(sky_map.SKIES))).clip(0)


def _record(level: np.ndarray, sunshine: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """How far each day strayed from the level of the days before it, which had not seen it."""
    blank = np.full((_WEEK // 2 + 1, level.shape[1]), np.nan)
    before = rolling_median(np.vstack([blank, level]), _WEEK)[: len(level)]
    # A steady drift is soiling on either side, and no error of the predictor.
    miss = np.abs(level - before - rolling_median(level - before, 2 * _WEEK + 1))
    overall = _shrunk(miss, prior)
    types = sky_types(sunshine).argmax(axis=1)
    return np.array([_shrunk(miss[types == one], overall) for one in range(sky_map.SKIES)])


def _shrunk(miss: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """A standard deviation that faults do not inflate; near `prior` while there are few days."""
    count = (~np.isnan(miss)).sum(axis=0)
    measured = np.nan_to_num(quantile(miss, 0.68))
    return np.sqrt(
        (count * measured**2 + _PRIOR_DAYS * prior**2 / (1 + count / _WEEK)) / (count + _PRIOR_DAYS)
    )
