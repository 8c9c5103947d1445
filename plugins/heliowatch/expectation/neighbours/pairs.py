"""Learn how each neighbour's production relates to the plant's, and keep the best neighbours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliowatch.domain.learning import Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation import geometry
from heliowatch.expectation.neighbours import series, sky_map
from heliowatch.expectation.reference.doubt import implied_light
from heliowatch.expectation.reference.irradiance import from_satellite, from_sensors
from heliowatch.physics.sun import on_arrays
from heliowatch.util.robust import divide, log, median, quantile, rolling_median

BRIGHT = 150
CLEAN_RANK = 0.75
_LEAST_DAYS, _LEAST_DAY_SLOTS = 7, 8
_PLANE_DAYS = 80
_CREDIBLE_PEAK = 0.6, 1.2
_FAULT, _OUTLIER = 0.05, 0.35
"""Log ratios: of a day's level to that of its week, and of an interval to the map."""
_WORSE_THAN_BEST, _ALWAYS_KEPT = 2.5, 4
_USELESS = 0.45
"""The mean error of a series that says no more than the sun's height does."""
_WHOLE_SEASONS = 0.8
"""The spread of `season` from which a level's seasonal course can be learned."""


@dataclass(frozen=True)
class View:
    """What the neighbours show. Arrays are slots by neighbours."""

    seen: np.ndarray
    flat: np.ndarray
    own_clear: np.ndarray
    """The clear sky on the plant's own array."""
    daylight: Readings
    """The slots in which the sun is up, without signals. `light` and `places` are of these."""
    light: np.ndarray
    """Carried over to the plant's own plane; NaN where stopped, silent or flat."""
    places: sky_map.Places


def would_help(readings: Readings) -> bool:
    """Whether the plant has one inverter, and no sensor that works most of the time."""
    if len(readings.plant.inverters) > 1:
        return False
    producing = series.production(readings)[:, None] > BRIGHT
    return bool((producing & np.isnan(from_sensors(readings))).sum() > producing.sum() / 2)


def names(model: Model) -> list[str]:
    return list(model.settings.get("neighbours", {}))


def view(readings: Readings, learned: Mapping[str, Mapping[str, Any]]) -> View:
    """`learned` has each neighbour's `plane`, and its `peak` as a share of the clear sky."""
    plant, seen = readings.plant, series.table(readings, list(learned))
    blank = plant.inverters[0].model_copy(update={"tilt": None, "azimuth": None, "tracker": None})
    others = [blank.model_copy(update={"id": name}) for name in learned]
    planes = {name: one["plane"] for name, one in learned.items()}
    theirs = geometry.applied(plant.model_copy(update={"inverters": others}), planes).inverters
    together = plant.model_copy(update={"inverters": [*plant.inverters, *theirs]})
    own_clear, clear = np.hsplit(on_arrays(together, readings.sun), [1])
    flat, up = series.flat(readings, seen, clear), readings.elevation > 0
    usable, clear = np.where((seen > series.STOPPED) & ~flat, seen, np.nan)[up], clear[up]
    # The middle neighbour's rating is believed, and the others are scaled to it.
    peaks = np.array([one["peak"] for one in learned.values()])
    usable = usable / peaks * np.clip(np.median(peaks), *_CREDIBLE_PEAK)
    clearness = median(divide(usable, clear), axis=1)
    # Planes differ in sunshine, and hardly at all under cloud.
    turn = np.nan_to_num(log(divide(own_clear[up], clear)))
    light = usable * np.exp(turn * sky_map.sunshine(clearness)[:, None])
    daylight = replace(readings, signals={}).by_daylight()
    return View(seen, flat, own_clear, daylight, light, sky_map.places(daylight, clearness))


def season(readings: Readings) -> np.ndarray:
    """For each day: 1 at the June solstice, -1 at the December one."""
    days = readings.day[readings.day_starts]
    return np.cos(
        2 * np.pi * ((days - days.astype("datetime64[Y]")).astype(float) - 171.5) / 365.25
    )


def day_levels(readings: Readings, ratios: np.ndarray) -> np.ndarray:
    """Days by columns: the median, given enough intervals."""
    return readings.day_medians(ratios, _LEAST_DAY_SLOTS)


def learn(readings: Readings, healthy: np.ndarray) -> Model:
    """A part of the expectation's model; empty where no neighbour is of use.

    `healthy` marks the slots by inverters that may be learned from.
    """
    if not series.offered(readings) or not would_help(readings):
        return Model()
    lags = {name: series.lag(readings, name) for name in series.offered(readings)}
    readings = series.in_step(readings, lags).with_signals(healthy=healthy).by_daylight()
    healthy = readings.values("healthy")
    found = {name: one for name in series.offered(readings) if (one := _describe(readings, name))}
    if not found:
        return Model()
    own, shown = implied_light(readings), view(readings, found)
    own = np.where(healthy & ~series.flat(readings, own, shown.own_clear) & (own > 20), own, np.nan)
    maps = {}
    for name, light in zip(found, shown.light.T, strict=True):
        if pair := _pair(readings, own, light[:, None], shown.places):
            maps[name], found[name]["error"] = pair
    ranked = sorted(maps, key=lambda name: found[name]["error"])
    errors = [found[name]["error"] for name in ranked]
    kept = [
        name
        for place, (name, error) in enumerate(zip(ranked, errors, strict=True))
        if error < _USELESS and (place < _ALWAYS_KEPT or error < _WORSE_THAN_BEST * errors[0])
    ]
    if not kept:
        return Model()
    shapes = sky_map.look_up(np.array([maps[name][0] for name in kept]), shown.places)
    light = shown.light[:, [list(found).index(name) for name in kept]] * np.exp(shapes)
    levels = _clean_levels(readings, light)
    light = median(light * np.exp(-level_on(readings, levels))[readings.day_numbers], axis=1)
    satellite, light = from_satellite(readings), light[:, None]
    if _error(readings, own, satellite) < _error(readings, own, light):
        return Model()
    gain = median(divide(light, np.where(satellite > BRIGHT, satellite, np.nan)))[0]
    return Model(
        settings={
            "neighbours": {name: found[name] | {"lag": lags[name]} for name in kept},
            "satellite_gain": float(np.nan_to_num(gain, nan=1)),
        },
        arrays={
            "neighbour_maps": np.array([maps[name] for name in kept], np.float16),
            "neighbour_levels": levels,
        },
    )


def level_on(readings: Readings, levels: np.ndarray) -> np.ndarray:
    """Days by neighbours: the log level of each when clean, against the others."""
    return levels[0] + season(readings)[:, None] * levels[1]


def _describe(readings: Readings, name: str) -> dict[str, Any] | None:
    """A neighbour's plane and peak, from its production alone."""
    seen = series.table(readings, [name])
    bright = readings.day_sums(seen > BRIGHT)[:, 0] > 0
    if bright.sum() < _LEAST_DAYS:
        return None
    own = readings.plant.inverters[0]
    blank = own.model_copy(update={"tilt": None, "azimuth": None, "tracker": None})
    plant = readings.plant.model_copy(update={"inverters": [blank]})
    alone = replace(readings, plant=plant, devices=[own.id], signals={"pv_power": seen})
    # Some spells of five days from every season are enough, and far quicker.
    days = readings.day[readings.day_starts][bright]
    alone = alone.on(days[np.arange(len(days)) // 5 % (1 + len(days) // _PLANE_DAYS) == 0].tolist())
    planes = geometry.estimate(alone, alone.values("pv_power") > 0).planes
    clear = on_arrays(geometry.applied(plant, planes), readings.sun)
    clear = np.where(seen > 20, clear, np.nan)
    peak = quantile(divide(readings.day_sums(seen + 0 * clear), readings.day_sums(clear)), 0.95)
    return {"plane": planes.get(own.id), "peak": float(peak[0])} if peak[0] > 0 else None


def _pair(
    readings: Readings, own: np.ndarray, light: np.ndarray, places: sky_map.Places
) -> tuple[np.ndarray, float] | None:
    """Maps of the log ratio and of its error, and the mean error. The ratio's level is left out.

    Soiling and faults move the level, on either side, while shade and planes shape the day.
    """
    ratio, shape = log(divide(own, light)), np.zeros(own.shape)
    bright = np.fmax(own, light) > BRIGHT
    for _ in range(2):
        level = day_levels(readings, np.where(bright, ratio - shape, np.nan))
        if (~np.isnan(level)).sum() < _LEAST_DAYS:
            return None
        week = rolling_median(level, 7)
        rest = ratio - np.where(np.abs(level - week) > _FAULT, level, week)[readings.day_numbers]
        sky = sky_map.fit(places, (shape + (rest - shape).clip(-_OUTLIER, _OUTLIER))[:, 0])
        shape = sky_map.look_up(sky, places)
    miss = np.abs(rest - shape).clip(max=1)[:, 0]
    error = float(np.nanmean(miss[bright[:, 0]]))
    return np.array([sky, sky_map.fit(places, miss, error)]), error


def _error(readings: Readings, own: np.ndarray, light: np.ndarray) -> float:
    """The median change of the daily energy ratio from one day to the next; NaN if unknown."""
    both = np.where(np.isnan(own + light), np.nan, 1)
    ratio = log(divide(readings.day_sums(both * own), readings.day_sums(both * light)))[:, 0]
    changes = np.abs(np.diff(ratio[~np.isnan(ratio)]))
    return float(median(changes)) if len(changes) >= 2 * _LEAST_DAYS else np.nan


def _clean_levels(readings: Readings, light: np.ndarray) -> np.ndarray:
    """Two rows by neighbours: a constant and a slope on `season`. Each one's better days count."""
    middle = median(light, axis=1)[:, None]
    level = day_levels(readings, np.where(middle > BRIGHT, log(divide(light, middle)), np.nan))
    found, when = np.zeros((2, light.shape[1])), season(readings)
    for _ in range(3):
        clean = quantile(level - level_on(readings, found), CLEAN_RANK, axis=1)
        for column, apart in enumerate((level - clean[:, None]).T):
            found[:, column] = _upper_line(when[~np.isnan(apart)], apart[~np.isnan(apart)])
        found -= median(found, axis=1)[:, None]
    return found


def _upper_line(x: np.ndarray, y: np.ndarray) -> Sequence[float]:
    """Quantile regression, by trying slopes."""
    if not len(x):
        return 0.0, 0.0
    slopes = np.linspace(-0.15, 0.15, 61) if np.ptp(x) > _WHOLE_SEASONS else np.zeros(1)
    rest = y - slopes[:, None] * x
    constants = quantile(rest, CLEAN_RANK, axis=1)
    rest -= constants[:, None]
    best = (rest * (CLEAN_RANK - (rest < 0))).sum(axis=1).argmin()
    return constants[best], slopes[best]
