"""A day's slots boiled down to a few figures per inverter, each with its standard error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.day import Day
from heliowatch.expectation.light import Witness
from heliowatch.expectation.peers import common_part, count_peers
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.physics.sun import orientation_groups
from heliowatch.robust import divide, log, median, quantile, weighted_quantile

YOUNG_MODEL_DAYS = 250
_LEAST_SLOTS = 4


class Figure(NamedTuple):
    """One value per inverter; NaN where the day cannot tell."""

    value: np.ndarray
    error: np.ndarray

    def less_sure(self, error: np.ndarray) -> "Figure":
        return Figure(self.value, np.hypot(self.error, error))

    def of(self, column: int) -> tuple[float, float]:
        return float(self.value[column]), float(self.error[column])


@dataclass(frozen=True)
class Levels:
    """Log ratios to the expected value, but `coolness` is in kelvin."""

    power: Figure
    """Against the peers where there are some, else against the light."""
    voltage: Figure
    coolness: Figure
    coolness_alone: Figure
    """Against its load and the air only."""
    standing: Figure
    """Output per rated kW against the peers', with nothing learned."""
    peers: np.ndarray
    """How many healthy inverters each was compared with."""
    witness: np.ndarray
    unlike: np.ndarray
    """True where its light is borrowed and no other array faces its way to share the error."""


def against_light(day: Day, usable: np.ndarray) -> Figure:
    """Output against what the inverter's own sensor promises."""
    own = usable & (day.readings.values("witness") == Witness.OWN_SENSOR)
    return _figure(day, np.where(own, log(divide(day.power, day.model_power)), np.nan))


def measure(day: Day, usable: np.ndarray, sound: np.ndarray, offset: np.ndarray) -> Levels:
    """`sound` inverters serve as peers; `offset` is the known error of each one's light."""
    readings = day.readings

    def apart(residual: np.ndarray, slots: np.ndarray) -> np.ndarray:
        residual = np.where(slots, residual, np.nan)
        common = common_part(day.plant, np.where(sound, residual, np.nan))
        # Slots with and without peers differ by the sensor's error, so they are never mixed.
        has_peers = (~np.isnan(residual - common)).sum(axis=0) >= 0.5 * slots.sum(axis=0)
        return np.where(has_peers, residual - common, residual)

    residual = log(divide(day.power, day.model_power)) - offset
    voices = np.where(usable & sound, residual, np.nan)
    voltage = log(divide(readings.values("voltage_dc"), readings.values("model_voltage")))
    coolness = readings.values("model_temp") - readings.values("temp_inverter")
    load = np.where(day.off, np.nan, day.power / day.ratings)
    loaded = (load > 0.2) & (load >= quantile(np.where(load > 0.05, load, np.nan), 0.6))
    rated = rated_power(day.plant, day.light, readings.values("temp_cell")) * TYPICAL_YIELD
    witness = median(np.where(usable, readings.values("witness"), np.nan))
    standing = apart(log(divide(day.power, rated)) - offset, usable)
    # After shade, an inverter may hunt for its best voltage for hours; lost modules stay lost.
    tracked = np.where(usable, voltage, np.nan)
    wander = np.nan_to_num(quantile(tracked, 0.85) - quantile(tracked, 0.25) - 0.05).clip(0) / 2
    return Levels(
        power=_all_day(day, apart(residual, usable)).less_sure(wander),
        voltage=_figure(day, apart(voltage, usable), share=0.65).less_sure(wander),
        coolness=_temperature(apart(coolness, loaded)),
        coolness_alone=_temperature(np.where(loaded, coolness, np.nan)),
        standing=_figure(day, standing, share=0.7),
        peers=np.nan_to_num(median(np.where(usable, count_peers(voices), np.nan))),
        witness=witness,
        unlike=(witness != Witness.OWN_SENSOR) & _faces_alone(day),
    )


def _faces_alone(day: Day) -> np.ndarray:
    alone = [group[0] for group in orientation_groups(day.plant) if len(group) == 1]
    return np.isin(np.arange(len(day.ids)), alone)


def _all_day(day: Day, residual: np.ndarray) -> Figure:
    """A model that has not seen every season may meet new shade; a fault spares no hour."""
    typical = _figure(day, residual)
    young = day.days_learned < YOUNG_MODEL_DAYS
    if not young.any():
        return typical
    best = quantile(residual, 0.85) - 0.03
    return Figure(np.where(young, np.maximum(typical.value, best), typical.value), typical.error)


def _figure(day: Day, residual: np.ndarray, share: float = 0.5) -> Figure:
    scatter = np.where(np.isnan(residual), np.nan, day.readings.values("scatter"))
    weight = day.light / (scatter + 0.01)
    count = (~np.isnan(residual)).sum(axis=0)
    value = weighted_quantile(residual, weight, share)
    width = 1.48 * weighted_quantile(np.abs(residual - value), weight, 0.5)
    light = weighted_quantile(np.where(np.isnan(residual), np.nan, day.light), weight, 0.5)
    # Neighbouring slots are near copies, and in dim light inverters and sensors stray all day.
    variance = 3 * np.fmax(width, median(scatter)) ** 2 / count.clip(1) + (33 / light) ** 4
    return Figure(np.where(count >= _LEAST_SLOTS, value, np.nan), np.sqrt(variance + 0.004**2))


def _temperature(residual: np.ndarray) -> Figure:
    count = (~np.isnan(residual)).sum(axis=0)
    value = np.where(count >= _LEAST_SLOTS, median(residual), np.nan)
    return Figure(value, np.full(len(value), 0.5))
