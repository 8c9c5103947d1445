"""One plant-day, slot by slot: who was silent, who had stopped and who was held down."""

from collections.abc import Sequence

import numpy as np

from heliowatch.detectors.labels import covered
from heliowatch.diagnosis.ceilings import Ceiling, find_ceiling, find_flat_top, is_clipping
from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import SLOT, SLOT_HOURS, Readings
from heliowatch.expectation.light import Witness
from heliowatch.expectation.model import STOPPED
from heliowatch.physics.power import TYPICAL_YIELD, ratings
from heliowatch.util import wording
from heliowatch.util.robust import divide, quantile

MOST = 0.75
"""The share of a plant's inverters from which a symptom is the plant's."""
_USUAL_CLEARNESS = 0.6
_TRICKLE = 0.15


class Day:
    """Arrays are slots by inverters, or one value per inverter. Energies are in kWh."""

    def __init__(self, readings: Readings, entries: Sequence[Entry]) -> None:
        self.readings, self.plant, self.date = readings, readings.plant, readings.days[0]
        self.ids, self.ratings = self.plant.inverter_ids, ratings(self.plant)
        self.planned = _planned_slots(readings, entries)
        self.power = np.where(self.planned, np.nan, readings.values("power_ac"))
        self.model_power = readings.values("model_power")
        self.light = readings.values("light")
        self.days_learned = readings.values("days_learned")[0]
        self.energy = kwh(self.power.clip(0))
        self.has_thermometer = any(
            not np.isnan(readings.values(name)).all() for name in ("temp_air", "temp_module")
        )

        clear_power = readings.values("clear_light") / 1000 * self.ratings * TYPICAL_YIELD
        self.unlit = np.isnan(self.model_power)
        """Slots in which nothing tells how much light there was."""
        self.potential = np.where(self.unlit, clear_power, self.model_power)
        """The most that it could have made."""
        guess = _USUAL_CLEARNESS * clear_power
        self.expected = np.where(self.unlit, guess, readings.values("expected_power"))

        due = np.where(self.planned, 0, self.expected)
        missing = kwh(np.where(np.isnan(self.power), due, 0))
        # Inverters sleep on dark days, and many then send nothing.
        self.silent = (missing > 0.6 * kwh(due)) & (missing > 0.25 * self.ratings)
        self.reporting = ~self.silent & (~np.isnan(self.power)).any(axis=0)

        # Without a witness, only nothing at all under a high sun is beyond any cloud.
        high = np.where(self.unlit, clear_power > 0.3 * self.ratings, self.light > 130)
        high &= readings.sun["elevation"].to_numpy()[:, None] > 7
        self.bright = high & (self.expected > 0.1 * self.ratings) & ~np.isnan(self.power)
        self.off = self.power <= np.where(self.unlit, 0.001 * self.ratings, STOPPED * self.expected)
        # A trickle under a high sun shows that it runs: gloom or snow took the rest.
        trickling = (self.bright & ~self.off).any(axis=0) & ~(
            self.power > _TRICKLE * self.ratings
        ).any(axis=0)
        self.stopped = self.bright & self.off & ~(self.unlit & trickling)
        made = kwh(np.where(self.off, 0, self.power))
        possible = kwh(np.where(self.silent, 0, self.expected))
        self.running = (made > 0.03 * self.ratings) & (made > 0.2 * possible)

        self.judged = ~np.isnan(readings.values("scatter")) & (self.power > 0) & ~self.off
        self.held = readings.values("clipped").copy()
        """Slots under any ceiling, which say nothing of the array."""
        self.ceilings: list[Ceiling | None] = [None] * len(self.ids)
        ratio = np.where(self.judged, divide(self.power, self.model_power), np.nan)
        uneven = quantile(ratio, 0.15) < 0.96 * quantile(ratio, 0.9)
        for column in np.flatnonzero(uneven | (self.bright & self.unlit).any(axis=0)):
            self.ceilings[column] = self._ceiling(int(column))

    def shortfall(self, slots: np.ndarray) -> np.ndarray:
        """Per inverter, the energy missing in those slots."""
        return kwh(np.where(slots, self.expected - np.nan_to_num(self.power).clip(0), 0)).clip(0)

    def energy_at_stake(self, column: int, shortfall: float) -> float:
        """The energy of which a loss, as a log ratio, takes its share; clipping hides the rest."""
        power, gain = self.power[:, column].clip(0), np.expm1(max(shortfall, 0.01))
        visible = (self.model_power[:, column] - power).clip(0) / gain
        clipped = self.readings.values("clipped")[:, column]
        return float(kwh(np.where(clipped, np.minimum(power, visible), power)))

    @property
    def name(self) -> str:
        return wording.day(self.date, beside=self.date)

    def clock(self, slots: np.ndarray, lasting: bool = False) -> str:
        """From the first of those slots to the last, or onwards; in local time."""
        times = self.readings.sun.index[slots].tz_convert(self.plant.timezone)
        end = f"on {self.name} onwards" if lasting else f"to {times[-1] + SLOT:%H:%M}"
        return f"from {times[0]:%H:%M} {end}"

    def _ceiling(self, column: int) -> Ceiling | None:
        power, clear = self.power[:, column], self.readings.values("clear_light")[:, column]
        by_sky = self.readings.values("witness")[:, column] == Witness.CLEAR_SKY
        if (self.judged[:, column] & ~by_sky).any():
            judged = np.where(self.judged[:, column], power, np.nan)
            ceiling = find_ceiling(judged, self.model_power[:, column], clear)
        else:
            ceiling = find_flat_top(power, self.potential[:, column], self.ratings[column])
        if ceiling is None:
            return None
        self.held[:, column] |= (self.power[:, column] > 0.9 * ceiling.kw) | ceiling.slots
        inverter, peak = self.plant.inverters[column], self.readings.values("peak_power")[0, column]
        return None if is_clipping(ceiling.kw, inverter.dc_kw, inverter.ac_kw, peak) else ceiling


def kwh(power: np.ndarray) -> np.ndarray:
    return np.nansum(power, axis=0) * SLOT_HOURS


def _planned_slots(readings: Readings, entries: Sequence[Entry]) -> np.ndarray:
    """Slots touched by work that the logbook knows of."""
    planned = np.zeros((len(readings.day), len(readings.plant.inverters)), bool)
    for entry in entries:
        if entry.kind == "planned" and entry.end and entry.end > readings.sun.index[0]:
            planned |= covered(readings, entry)
    return planned
