"""What the tree is told, in units that mean the same on any plant. NaN is an answer too."""

from dataclasses import dataclass

import numpy as np

from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.simulation.weather import normal_temperature
from heliowatch.util.robust import divide, median_of_others

FEATURES = (
    "yield",
    "day_yield",
    "dip",
    "clearness",
    "peers_yield",
    "day_capped",
    "temp_air",
    "day_temp_air",
    "relative_humidity",
    "day_brightness",
    "peers_brightness",
    "normal_temp",
)
COLUMN = {name: place for place, name in enumerate(FEATURES)}
MIN_ELEVATION = 8.0
_FLAT = 0.006
"""Power that changes by a smaller share in an hour is held at a cap."""
_STAND_INS = {
    "day_brightness": "day_yield",
    "peers_brightness": "day_yield",
    "normal_temp": "day_temp_air",
}


@dataclass(frozen=True)
class Scene:
    """Measured or simulated days. Arrays are steps by inverters, or broadcast to that."""

    per_hour: int
    day: np.ndarray
    """One dimension; likewise `elevation`."""
    elevation: np.ndarray
    power: np.ndarray
    healthy: np.ndarray
    """The inverter's usual power under the measured irradiance; NaN without a sensor."""
    clear: np.ndarray
    """Its usual power under a clear sky."""
    clearness: np.ndarray
    temp_air: np.ndarray
    relative_humidity: np.ndarray
    normal_temp: np.ndarray
    """What the latitude and the season suggest, for plants without a thermometer."""

    @property
    def judged(self) -> np.ndarray:
        return (self.elevation > MIN_ELEVATION)[:, None] & ~np.isnan(self.power) & (self.clear > 0)

    def features(self) -> np.ndarray:
        """Steps by inverters by FEATURES. Each day's depend on that day alone."""
        power = np.where(self.judged, self.power.clip(0), np.nan)
        step_yield = divide(power, self.healthy).clip(max=1)
        day_yield = self._day_ratio(power, self.healthy).clip(max=1)
        brightness = self._day_ratio(power, self.clear)
        # Against an hour before, since a coarse logger's value fills several steps.
        change = np.abs(power - np.roll(power, self.per_hour, axis=0))
        change[np.arange(len(power)) - np.searchsorted(self.day, self.day) < self.per_hour] = np.nan
        capped = (change < _FLAT * power) & ~(step_yield > 0.9)
        # Some feeds never go below freezing, and to snow it makes little difference.
        air = np.broadcast_to(self.temp_air, power.shape).clip(0)
        day_air = self._day_ratio(air, np.ones(air.shape))
        columns = (
            step_yield,
            day_yield,
            (step_yield + 0.02) / (day_yield + 0.02),
            self.clearness,
            median_of_others(day_yield),
            np.nan_to_num(self._day_ratio(capped * power, power)),
            air,
            day_air,
            self.relative_humidity,
            brightness,
            median_of_others(brightness),
            self.normal_temp,
        )
        return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)

    def _day_ratio(self, top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
        """The ratio of the day's sums, at each of its steps."""
        _, starts, number = np.unique(self.day, return_index=True, return_inverse=True)
        known = ~np.isnan(top + bottom)
        sums = (np.add.reduceat(np.where(known, part, 0), starts) for part in (top, bottom))
        return divide(*sums)[number]


def by_name(rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: rows[:, place] for name, place in COLUMN.items()}


def without_stand_ins(rows: np.ndarray) -> np.ndarray:
    """Brightness and the season stand in for missing sensors. Beside one they only mislead."""
    rows = rows.copy()
    for stand_in, measured in _STAND_INS.items():
        rows[~np.isnan(rows[..., COLUMN[measured]]), COLUMN[stand_in]] = np.nan
    return rows


def scene_of(readings: Readings) -> Scene:
    """Irradiance from the peers counts as unknown: snow on all of them would pass for cloud."""
    sensed = readings.values("reference") <= Reference.OTHER_SENSOR
    clear_irradiance = readings.values("clear_irradiance")
    usual = np.nan_to_num(readings.values("usual_yield"), nan=TYPICAL_YIELD)
    year_hour = 24 * (readings.day - readings.day.astype("datetime64[Y]")).astype(float)
    return Scene(
        per_hour=round(1 / INTERVAL_HOURS),
        day=readings.day,
        elevation=readings.elevation,
        power=readings.values("power_ac"),
        healthy=np.where(sensed, readings.values("model_power"), np.nan),
        clear=usual * rated_power(readings.plant, clear_irradiance, np.array(35.0)),
        clearness=np.where(sensed, divide(readings.values("light"), clear_irradiance), np.nan),
        temp_air=readings.values("temp_air"),
        relative_humidity=readings.values("relative_humidity"),
        normal_temp=normal_temperature(readings.plant.latitude, year_hour)[:, None],
    )
