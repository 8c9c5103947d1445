"""The production of the plants nearby, as series beside a plant's own signals."""

from collections.abc import Mapping

import numpy as np

from heliowatch.domain.learning import Model
from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.domain.site import Site
from heliowatch.physics.power import TYPICAL_YIELD, ratings_by_day
from heliowatch.physics.sun import orientation_groups
from heliowatch.util.robust import median

PREFIX = "neighbour="
_BRIGHT = 100
_LAGS = (0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5)
_LAG_DAYS, _LEAST_LIKENESS = 90, 0.25


def production(readings: Readings) -> np.ndarray:
    return production_of(readings.plant, readings.day, readings.values("power_ac"))


def production_of(plant: Site, day: np.ndarray, power: np.ndarray) -> np.ndarray:
    """One series for a plant: the W/m² that its commonest plane's middle inverter implies."""
    share = (power / ratings_by_day(plant, day)[0])[:, max(orientation_groups(plant), key=len)]
    running = median(np.where(share > 0, share, np.nan), axis=1)
    return np.where(np.isnan(running), median(share, axis=1), running) * 1000 / TYPICAL_YIELD


def with_neighbours(readings: Readings, series: Mapping[str, np.ndarray]) -> Readings:
    """`series` has the `production` of each, by plant id, in the intervals of `readings`."""
    return readings.with_signals(**{PREFIX + name: one[:, None] for name, one in series.items()})


def offered(readings: Readings) -> list[str]:
    return sorted(name.removeprefix(PREFIX) for name in readings.signals if name.startswith(PREFIX))


def would_help(readings: Readings) -> bool:
    """Whether the plant has one inverter, and no sensor that works most of the time."""
    if len(readings.plant.inverters) > 1:
        return False
    producing, sensed = production(readings) > _BRIGHT, np.zeros(len(readings.day), bool)
    sensors = [name != SATELLITE for name in readings.devices]
    for signal in {"poa_global", "ghi"} & set(readings.signals):
        sensed |= (readings.signals[signal][:, sensors] > 0).any(axis=1)
    return bool((producing & ~sensed).sum() > producing.sum() / 2)


def names(model: Model) -> list[str]:
    """The plants whose production the model needs."""
    return list(model.settings.get("neighbours", {}))


def lag(readings: Readings, name: str) -> int:
    """The intervals by which a neighbour's clouds have lately come earlier, as by another clock."""
    lately = readings.day > readings.day[-1] - _LAG_DAYS
    own, theirs = (
        # Second differences keep the clouds, and drop the sun's course.
        np.nan_to_num(np.diff(np.log(np.where(one > _BRIGHT, one, np.nan)[lately]), 2)).clip(-1, 1)
        for one in (production(readings), in_step(readings, name, 0))
    )
    likeness = np.array([own @ np.roll(theirs, intervals) for intervals in _LAGS])
    clear = likeness.max() > _LEAST_LIKENESS * np.linalg.norm(own) * np.linalg.norm(theirs)
    return _LAGS[likeness.argmax()] if clear else 0


def in_step(readings: Readings, name: str, intervals: int) -> np.ndarray:
    """A neighbour's series on the plant's clock. No value moves to another day."""
    source = np.arange(len(readings.day)) - intervals
    inside = source.clip(0, len(source) - 1)
    same_day = (source == inside) & (readings.day[inside] == readings.day)
    return np.where(same_day, readings.values(PREFIX + name)[inside, 0], np.nan)
