"""The five nuisance faults of Barker et al. (2021), Table 1: what the weather does to a plant."""

from dataclasses import dataclass

import numpy as np

from heliowatch.simulation.timeline import Chance, Timeline
from heliowatch.simulation.weather import Weather

CLASSES = ("normal", "snow", "humidity", "cloud", "dust", "heat")
HUMID, HUMID_CHANCE = 90.0, 0.2
HOT, HOT_CHANCE = 31.0, 0.4
CLOUDY = 0.7
"""Sunshine has dropped by 30%."""
DUSTY = 0.05
SNOWY = 0.1
"""The losses of irradiance from which dust and snow count as faults."""

_DUST_PER_DAY = 0.002
_WASHING_MM = 8.0


@dataclass(frozen=True)
class Nuisance:
    """One value per step."""

    snow: np.ndarray
    """The share of irradiance that it keeps from the cells; likewise `dust`."""
    dust: np.ndarray
    humidity: np.ndarray
    """Whether damp has tripped the inverters."""
    heat: np.ndarray
    """Whether heat has throttled them."""

    def classes(self, sunshine: np.ndarray) -> np.ndarray:
        """Places in CLASSES. Where two faults meet, the one that stops more output wins."""
        found = {
            "snow": self.snow > SNOWY,
            "humidity": self.humidity,
            "heat": self.heat,
            "cloud": sunshine < CLOUDY,
            "dust": self.dust > DUSTY,
        }
        return np.select(list(found.values()), [CLASSES.index(name) for name in found], 0)


def calm(line: Timeline) -> Nuisance:
    steps = len(line.hours)
    return Nuisance(np.zeros(steps), np.zeros(steps), np.zeros(steps, bool), np.zeros(steps, bool))


def brought_by(weather: Weather, line: Timeline, chance: Chance) -> Nuisance:
    """Whether damp or heat sets off its alarm is drawn once a day."""
    luck = chance.of("alarms").random((line.days, 2))[line.day]
    return Nuisance(
        snow=1 - snow_transmission(_snow_depth(weather, line)),
        dust=_dust(weather, line),
        humidity=(weather.relative_humidity > HUMID) & (luck[:, 0] < HUMID_CHANCE),
        heat=(weather.temp_air > HOT) & (luck[:, 1] < HOT_CHANCE),
    )


def snow_transmission(depth_cm: np.ndarray) -> np.ndarray:
    """The share of irradiance that passes through snow (equation 9)."""
    return np.exp(-1.107061 * depth_cm)


def _snow_depth(weather: Weather, line: Timeline) -> np.ndarray:
    """A millimetre of water is a centimetre of snow. It slips off after an hour above 0 °C."""
    freezing = weather.temp_air <= 0
    thawing = _sum_since(np.full(len(freezing), line.step_hours), freezing) > 1
    melt = thawing * (1 + weather.temp_air) * line.step_hours
    balance = np.cumsum(np.where(freezing, weather.rainfall, 0) - melt)
    return balance - np.minimum.accumulate(balance.clip(max=0))


def _dust(weather: Weather, line: Timeline) -> np.ndarray:
    """Dust gathers, light rain cakes it on, and a day of heavy rain rinses it off."""
    new_day = np.diff(line.day, prepend=-1) > 0
    washed = _sum_since(weather.rainfall, new_day) > _WASHING_MM
    caking = np.where(weather.rainfall > 0, 3, 1)
    gathered = _sum_since(caking * _DUST_PER_DAY * line.step_hours / 24, washed)
    return 0.3 * (1 - np.exp(-gathered / 0.3))


def _sum_since(amounts: np.ndarray, restart: np.ndarray) -> np.ndarray:
    """A running sum of amounts that are never negative, which is zero wherever `restart` holds."""
    total = np.cumsum(amounts)
    return total - np.maximum.accumulate(np.where(restart, total, 0))
