"""The paper's simulation for a site, with what a real plant adds: faults, errors, fewer sensors."""

from datetime import date, timedelta

import numpy as np

from heliowatch.detectors.nuisance_tree import conditions
from heliowatch.detectors.nuisance_tree.examples import LOSSY, Examples
from heliowatch.detectors.nuisance_tree.features import COLUMN, Scene, by_name, without_stand_ins
from heliowatch.detectors.nuisance_tree.tree import undersample
from heliowatch.simulation import Fault, Simulation, Site, make_plant, simulate
from heliowatch.simulation.nuisance import CLASSES, HUMID
from heliowatch.simulation.weather import normal_temperature

_FIRST, _DAYS = date(2001, 1, 1), 5 * 365
_SIZES = {
    "snow": (0.2, 1.0),
    "heat": (0.2, 0.5),
    "humidity": (1, 1),
    "cloud": (0.8, 0.96),
    "outage": (1, 1),
    "trip": (1, 1),
    "string_loss": (0.05, 0.35),
    "derating": (0.2, 0.6),
    "curtailment": (0.2, 0.5),
}
_STAGED = ("snow", "snow", "snow", "heat", "heat", "humidity", "humidity", "cloud")
_STAGED_SHARE = 0.07
"""Of all days, for each of the above: the tree must know them at any latitude."""
_LOOK_ALIKES = ("outage", "outage", "trip", "string_loss", "string_loss", "derating", "curtailment")
"""Taught as normal, so that a real fault is not blamed on the weather."""
_LOOK_ALIKE_WEIGHT = 0.4
"""They are placed far more often than they happen, so that enough of them are seen."""
_RARE = (conditions.SNOW, conditions.HUMIDITY, conditions.HEAT)
_MISSING = (
    (0.4, ("peers_yield", "peers_brightness")),
    (0.15, ("yield", "day_yield", "dip", "clearness", "peers_yield")),
    (0.25, ("temp_air", "day_temp_air")),
    (0.5, ("relative_humidity",)),
)


def for_site(latitude: float, seed: int) -> Examples:
    """Hourly rows of one inverter beside a peer."""
    random = np.random.default_rng(seed)
    plant = make_plant(2, site=Site(latitude, 0, "UTC"))
    faults = _placed(random)
    simulation = simulate(
        plant, _FIRST, _DAYS, faults=faults, seed=seed, step_minutes=60, nuisance=True, signals=()
    )
    classes, weights, staged = _labels(simulation)
    scene = _scene(simulation, random)
    judged = scene.judged[:, 0]
    rows, classes, weights = scene.features()[judged, 0], classes[judged], weights[judged]
    _blur(rows, classes, random)
    for share, names in _MISSING:
        lacking = random.random(len(rows)) < share
        if "temp_air" in names:
            # The season is all that would be left, and staged weather comes in any season.
            lacking &= ~staged[judged] | (rows[:, COLUMN["normal_temp"]] < 4)
        for name in names:
            rows[lacking, COLUMN[name]] = np.nan
    plain = conditions.unfounded(rows, classes) | np.isin(
        classes, (conditions.NORMAL, conditions.CLOUD)
    )
    classes[plain] = conditions.cloud_or_normal(rows[plain])
    weights *= undersample(~staged[judged] & ~np.isin(classes, _RARE), one_in=6, edge=1)
    weights[(classes == conditions.NORMAL) & _like_weather(rows)] = 0
    return Examples(
        without_stand_ins(rows)[weights > 0], classes[weights > 0], weights[weights > 0]
    )


def _placed(random: np.random.Generator) -> list[Fault]:
    """Staged weather, with and without its nuisance fault, and look-alikes in any weather."""
    faults = []
    for number, (staging, choice, size, luck) in enumerate(random.random((_DAYS, 4))):
        day, place = _FIRST + timedelta(days=number), int(staging / _STAGED_SHARE)
        kind = _LOOK_ALIKES[int(choice * len(_LOOK_ALIKES))] if luck < 0.4 else ""
        if place < len(_STAGED):
            weather = _STAGED[place]
            if luck > 0.5:
                kind = weather
            elif weather != "cloud":
                faults.append(Fault(weather, "", day, size=0))
        if kind:
            smallest, largest = _SIZES[kind]
            shared = kind in (*CLASSES, "curtailment") or (luck < 0.1 and largest == 1)
            hours = {"trip": (8 + 6 * size, 12 + 6 * size), "humidity": (0, 8 + 4 * size)}.get(kind)
            # Snow more often hides nearly everything than a little.
            size = largest - (largest - smallest) * size ** (2 if kind == "snow" else 1)
            faults.append(Fault(kind, "" if shared else "inv01", day, size=size, hours=hours))
    return faults


def _labels(simulation: Simulation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each step: its class, its weight, and whether its temperature was staged."""
    classes = simulation.classes()
    weights, staged = np.ones(len(classes)), np.zeros(len(classes), bool)
    lossy = simulation.true_kw[:, 0] < LOSSY * simulation.healthy_kw[:, 0]
    for fault in simulation.faults:
        day = (fault.first - _FIRST).days
        whole_day, steps = slice(24 * day, 24 * day + 24), fault.course(simulation.line)[0]
        staged[whole_day] |= fault.kind in ("snow", "heat")
        if fault.kind in _LOOK_ALIKES:
            steps = steps[lossy[steps] & (simulation.nuisance.snow[steps] < 0.9)]
            classes[steps], weights[whole_day] = conditions.NORMAL, _LOOK_ALIKE_WEIGHT
        elif fault.size and fault.kind != "cloud":
            classes[steps] = CLASSES.index(fault.kind)
    return classes, weights, staged


def _scene(simulation: Simulation, random: np.random.Generator) -> Scene:
    line, weather = simulation.line, simulation.weather
    sunshine = weather.sunshine[:, None]
    # Sensors and models err most under dull skies.
    error = random.normal(0, 0.03, (len(sunshine), 1)) / sunshine**0.5
    # A real inverter sleeps through the little irradiance that passes deep snow.
    waking_kw = random.uniform(0, 4, _DAYS)[line.day, None]
    return Scene(
        per_hour=1,
        day=line.day,
        elevation=line.sun["elevation"].to_numpy(),
        power=np.where(simulation.true_kw > waking_kw, simulation.true_kw, 0),
        healthy=simulation.healthy_kw * np.exp(error),
        clear=simulation.healthy_kw / sunshine,
        clearness=sunshine,
        temp_air=weather.temp_air[:, None],
        relative_humidity=weather.relative_humidity[:, None],
        normal_temp=normal_temperature(simulation.plant.latitude, line.year_hour)[:, None],
    )


def _blur(rows: np.ndarray, classes: np.ndarray, random: np.random.Generator) -> None:
    """Errors that last all day, drawn for each row so that the tree cannot learn single days."""
    scale = np.exp(random.normal(0, 0.02, len(rows)) / rows[:, COLUMN["clearness"]] ** 0.5)
    warmth = random.normal(0.5, 1.5, len(rows))
    for name in ("yield", "day_yield", "peers_yield"):
        rows[:, COLUMN[name]] = (rows[:, COLUMN[name]] * scale).clip(max=1)
    for name in ("temp_air", "day_temp_air", "normal_temp"):
        rows[:, COLUMN[name]] = (rows[:, COLUMN[name]] + warmth).clip(0)
    rows[:, [COLUMN["day_brightness"], COLUMN["peers_brightness"]]] *= random.lognormal(
        0, 0.1, (len(rows), 1)
    )
    damp = classes == conditions.HUMIDITY
    rows[damp, COLUMN["relative_humidity"]] = random.uniform(HUMID - 1, 100, damp.sum())
    # Snow leaves one array sooner than the next.
    peers = rows[:, COLUMN["peers_yield"]] + random.normal(
        0, 0.01 + 0.08 * (classes == conditions.SNOW)
    )
    rows[:, COLUMN["peers_yield"]] = peers.clip(0, 1)


def _like_weather(rows: np.ndarray) -> np.ndarray:
    """A whole plant that is dark in frost, or stops for a while in damp air.

    A real fault would look the same, but the weather is far likelier.
    """
    of = by_name(rows)
    snow = (of["day_temp_air"] < 2) & (of["day_yield"] < 0.6) & ~(of["peers_yield"] > 0.7)
    damp = (of["relative_humidity"] > HUMID) & (of["yield"] < 0.1) & (of["day_yield"] > 0)
    return (snow & (of["day_capped"] < 0.2)) | (damp & ~(of["peers_yield"] > 0.95))
