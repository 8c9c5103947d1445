"""What an inverter's references promise by physics alone, before anything is learned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from heliowatch.domain.readings import Readings
from heliowatch.expectation.predictors import sky_map
from heliowatch.expectation.reference.series import Reference, References, Source
from heliowatch.physics.power import TYPICAL_YIELD, ratings_by_day
from heliowatch.util.robust import divide, median

_LOW_IRRADIANCE = 150
"""W/m², under which modules and inverters lose efficiency."""
_KELVIN_PER_WATT = 25 / 800
"""How much the cells warm with the irradiance, at the usual NOCT."""


class Sky:
    """What all of a plant's inverters share. Its arrays hold the intervals of daylight only."""

    def __init__(self, references: References) -> None:
        self.references, self.readings = references, references.readings
        readings = self.readings
        self.rows = np.flatnonzero(references.own_clear.max(axis=1) > 0)
        self.day = readings.day_numbers[self.rows]
        self.declination, hour = sky_map.sun_path(readings)
        self.hour = hour[self.rows]
        self.dc_kw = ratings_by_day(readings.plant, readings.day[readings.day_starts])[0]
        self.columns = {source: column for column, source in enumerate(references.sources)}
        self._days = csr_array(
            (np.ones(len(self.rows)), (self.day, np.arange(len(self.rows)))),
            (len(readings.day_starts), len(self.rows)),
        )

    def places(self, sunshine: np.ndarray) -> csr_array:
        return sky_map.places(self.declination[self.day], self.hour, sunshine)

    def day_sums(self, values: np.ndarray) -> np.ndarray:
        return self._days @ np.nan_to_num(values)

    def day_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted, of the known values; NaN for a day with none."""
        return divide(self.day_sums(values * weights), self.day_sums(weights + 0 * values))

    def day_medians(self, values: np.ndarray, least: int = 1) -> np.ndarray:
        first = np.searchsorted(self.day, self.day)
        place = np.arange(len(self.day)) - first
        table = np.full((self._days.shape[0], place.max(initial=0) + 1, *values.shape[1:]), np.nan)
        table[self.day, place] = values
        return np.where((~np.isnan(table)).sum(axis=1) >= least, median(table, axis=1), np.nan)


@dataclass(frozen=True)
class Outlook:
    """Arrays are the sky's intervals by `sources`. One that is absent today is all NaN."""

    sky: Sky
    inverter: int
    sources: Sequence[Source]
    dc_kw: np.ndarray
    """The rating on each day, as the model knew it."""

    @cached_property
    def _present(self) -> tuple[list[int], list[int]]:
        places = [at for at, source in enumerate(self.sources) if source in self.sky.columns]
        return places, [self.sky.columns[self.sources[at]] for at in places]

    def _spread(self, values: np.ndarray, blank: float = np.nan) -> np.ndarray:
        table = np.full((len(self.sky.rows), len(self.sources)), blank)
        table[:, self._present[0]] = values[self.sky.rows]
        return table

    @cached_property
    def kinds(self) -> np.ndarray:
        kinds = np.full(len(self.sources), Reference.NONE)
        kinds[self._present[0]] = [
            self.sky.references.kind(self.inverter, c) for c in self._present[1]
        ]
        return kinds

    @cached_property
    def limited(self) -> np.ndarray:
        return self._spread(self.sky.references.limited[:, self._present[1]], False)

    @cached_property
    def clearness(self) -> np.ndarray:
        """For each interval, the middle reference's share of its clear sky."""
        each = self._spread(self.sky.references.clearness(self._present[1]))
        horizontal = np.array([source.signal == "ghi" for source in self.sources], bool)
        nearest = median(each[:, ~horizontal], axis=1)
        return np.where(np.isnan(nearest), median(each[:, horizontal], axis=1), nearest)

    @cached_property
    def places(self) -> csr_array:
        return self.sky.places(sky_map.sunshine(self.clearness))

    @cached_property
    def irradiance(self) -> np.ndarray:
        return self._spread(self.sky.references.on_array(self.inverter, self._present[1])).clip(0)

    @cached_property
    def clear(self) -> np.ndarray:
        return self.sky.references.own_clear[self.sky.rows, self.inverter]

    @cached_property
    def power(self) -> np.ndarray:
        """In kW. An array's production already holds its temperature and its losses."""
        are_arrays = np.array([source.is_array for source in self.sources], bool)
        share = self.irradiance.copy()
        share[:, ~are_arrays] *= self._efficiency(self.irradiance[:, ~are_arrays])
        return share * (TYPICAL_YIELD / 1000 * self.dc_kw[self.sky.day, None])

    @cached_property
    def clear_power(self) -> np.ndarray:
        """In kW, under a cloudless sky."""
        share = self.clear * self._efficiency(self.clear[:, None])[:, 0]
        return share * TYPICAL_YIELD / 1000 * self.dc_kw[self.sky.day]

    def _efficiency(self, irradiance: np.ndarray) -> np.ndarray:
        """Against that at 25 °C: PVWatts' (1 + γ (T_cell − 25)), and a loss in dim weather."""
        readings: Readings = self.sky.readings
        in_shade = readings.values("temp_base")[self.sky.rows, self.inverter, None]
        cells = in_shade + _KELVIN_PER_WATT * irradiance
        gamma = readings.plant.inverters[self.inverter].gamma_pdc
        return (1 + gamma * (cells - 25)) * np.minimum(irradiance / _LOW_IRRADIANCE, 1) ** 0.15
