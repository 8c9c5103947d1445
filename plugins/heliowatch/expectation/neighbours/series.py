"""A neighbour's production, and the intervals in which it does not show the irradiance."""

from collections.abc import Mapping, Sequence

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.site import Site
from heliowatch.physics.power import TYPICAL_YIELD, ratings_by_day
from heliowatch.physics.sun import orientation_groups
from heliowatch.util.robust import divide, median

PREFIX = "neighbour="
STOPPED = 2.0
"""W/m². Under a high sun, the darkest cloud leaves more."""
_FLAT, _FLAT_SLOTS, _FLAT_FROM = 0.004, 5, 100
_SUN_MOVED = 0.025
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


def table(readings: Readings, names: Sequence[str]) -> np.ndarray:
    """Slots by neighbours."""
    return np.array([readings.values(PREFIX + name)[:, 0] for name in names]).T


def lag(readings: Readings, name: str) -> int:
    """The slots by which a neighbour's clouds have lately come earlier, as with another clock."""
    lately = readings.day > readings.day[-1] - _LAG_DAYS
    own, theirs = (
        # Second differences keep the clouds, and drop the sun's course.
        np.nan_to_num(np.diff(np.log(np.where(one > _FLAT_FROM, one, np.nan)[lately]), 2)).clip(
            -1, 1
        )
        for one in (production(readings), table(readings, [name])[:, 0])
    )
    likeness = np.array([own @ np.roll(theirs, slots) for slots in _LAGS])
    clear = likeness.max() > _LEAST_LIKENESS * np.linalg.norm(own) * np.linalg.norm(theirs)
    return _LAGS[likeness.argmax()] if clear else 0


def in_step(readings: Readings, lags: Mapping[str, int]) -> Readings:
    """With each neighbour moved to the plant's clock. No value moves to another day."""
    moved = {}
    for name, slots in ((name, slots) for name, slots in lags.items() if slots):
        source = np.arange(len(readings.day)) - slots
        inside = source.clip(0, len(source) - 1)
        same_day = (source == inside) & (readings.day[inside] == readings.day)
        moved[name] = np.where(same_day, table(readings, [name])[inside, 0], np.nan)
    return with_neighbours(readings, moved)


def flat(readings: Readings, seen: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """True where production stayed level while the sun moved: clipping or a power limit."""
    level = np.abs(readings.change(np.log(np.where(seen > _FLAT_FROM, seen, np.nan)))) < _FLAT
    level &= readings.slots_per_sample[:, None] == 1
    found = np.zeros(seen.shape, bool)
    for column in np.flatnonzero(level.sum(axis=0) >= _FLAT_SLOTS - 1):
        edges = np.flatnonzero(np.diff(level[:, column], prepend=False, append=False))
        runs = edges.reshape(-1, 2)
        for start, end in runs[runs[:, 1] - runs[:, 0] >= _FLAT_SLOTS - 1]:
            run = slice(start - 1, end)
            moved, own = (
                divide(np.ptp(one[run, column]), one[run, column].max()) for one in (clear, seen)
            )
            found[run, column] = moved > max(_SUN_MOVED, 4 * own)
    return found
