"""The times of a simulation, and the chance that drives it."""

import zlib
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.physics.sun import sun_and_sky

_WAVES = 8


@dataclass(frozen=True)
class Chance:
    """One random stream per purpose, each drawn in time order.

    So a longer period, or one more fault, changes nothing that came before.
    """

    seed: int
    plant_id: str
    place: tuple[float, float] | None = None
    """Kilometres north and east, for a plant that shares a region's chance with others."""

    def of(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(f"{self.plant_id}/{purpose}".encode())])

    def wander(
        self, purpose: str, count: int, memory: float, reach_km: float = np.inf
    ) -> np.ndarray:
        """A first-order autoregression of unit variance that forgets in `memory` steps.

        Between two places of a region its correlation is about exp(-distance / `reach_km`).
        """
        kept = np.exp(-1 / memory)
        if self.place is None or np.isinf(reach_km):
            shocks = self.of(purpose).standard_normal(count)
        else:
            # Waves with Cauchy-distributed wave vectors have that correlation (Bochner's theorem).
            draws = self.of(f"{purpose} waves").standard_normal((count, 3, _WAVES))
            phase = np.tensordot(self.place, draws[:, :2] / np.abs(draws[:, 2:]), (0, 1)) / reach_km
            sizes = self.of(purpose).standard_normal((count, 2, _WAVES))
            shocks = (sizes[:, 0] * np.cos(phase) + sizes[:, 1] * np.sin(phase)).sum(axis=1)
            shocks /= np.sqrt(_WAVES)
        shocks[1:] *= np.sqrt(1 - kept**2)
        return lagging(shocks, 1.0, kept)


def lagging(values: np.ndarray, gain: float, kept: float) -> np.ndarray:
    """y[n] = gain · x[n] + kept · y[n − 1], along the first axis."""
    # The nuisance tree imports this package to score, and scipy.signal takes half a second.
    from scipy.signal import lfilter

    return lfilter([gain], [1.0, -kept], values, axis=0)


class Timeline:
    """Whole local days in equal steps. Every array has one value per step."""

    def __init__(self, plant: Plant, first: date, days: int, step_minutes: int) -> None:
        bounds = [midnight(plant, first + timedelta(days=n)) for n in (0, days)]
        start, end = pd.to_datetime(bounds, utc=True)
        step = pd.Timedelta(minutes=step_minutes)
        self.first, self.days, self.step_hours = first, days, step_minutes / 60
        self.times = pd.date_range(start, end, freq=step, inclusive="left", unit="us")
        middles = self.times + step / 2
        self.sun = sun_and_sky(plant, middles)
        self.hours = (np.arange(len(middles)) + 0.5) * self.step_hours
        """Since the start."""
        local = self.times.tz_convert(plant.timezone).tz_localize(None).to_numpy()
        dates = np.maximum.accumulate(local.astype("datetime64[D]"))
        self.day = (dates - np.datetime64(first)).astype(int)
        """Days since the first."""
        self.clock = (local - dates) / np.timedelta64(1, "h")
        """The hour on the local clock."""
        solar = (middles + pd.Timedelta(hours=plant.longitude / 15)).tz_localize(None).to_numpy()
        self.year_hour = (solar - solar.astype("datetime64[Y]")) / np.timedelta64(1, "h")
        """Hours since New Year, in mean solar time."""


def midnight(plant: Plant, day: date) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(plant.timezone))
