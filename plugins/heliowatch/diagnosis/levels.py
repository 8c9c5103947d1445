"""A day's slots boiled down to a few figures per inverter, each with its standard error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.day import Day
from heliowatch.expectation.light import Witness
from heliowatch.expectation.peers import consensus
from heliowatch.physics.power import TYPICAL_YIELD, rated_power
from heliowatch.util.robust import divide, log, median, quantile, weighted_quantile

_YOUNG_MODEL_DAYS = 250
_LEAST_SLOTS = 4
_FULL_LOAD = 0.7


class Figure(NamedTuple):
    """One value per inverter; NaN where the day cannot tell."""

    value: np.ndarray
    error: np.ndarray

    def of(self, column: int) -> tuple[float, float]:
        return float(self.value[column]), float(self.error[column])

    def less_sure(self, error: np.ndarray) -> "Figure":
        return Figure(self.value, np.hypot(self.error, error))


@dataclass(frozen=True)
class Levels:
    """Log ratios to the expected value: against the peers where there are some, else the light."""

    power: Figure
    voltage: Figure
    standing: Figure
    """Output per rated kW, with nothing learned."""
    peers: np.ndarray
    """How many healthy inverters each was compared with."""
    witness: np.ndarray
    unlike: np.ndarray
    """True where its light is borrowed and no peer faces its way to share the error."""


def against_light(day: Day, usable: np.ndarray) -> Figure:
    """Output against what the inverter's own sensor promises."""
    own = usable & (day.readings.values("witness") == Witness.OWN_SENSOR)
    return _figure(day, np.where(own, log(divide(day.power, day.model_power)), np.nan))


def measure(day: Day, usable: np.ndarray, sound: np.ndarray, offset: np.ndarray) -> Levels:
    """`sound` inverters serve as peers; `offset` is the known error of each one's light."""
    readings = day.readings

    def typical(values: np.ndarray) -> np.ndarray:
        return median(np.where(usable, values, np.nan))

    def residual(measured: np.ndarray, expected: np.ndarray) -> np.ndarray:
        return np.where(usable, log(divide(measured, expected)), np.nan)

    power = residual(day.power, day.model_power) - offset
    voltage = residual(readings.values("voltage_dc"), readings.values("model_voltage"))
    rated = rated_power(day.plant, day.light, readings.values("temp_cell")) * TYPICAL_YIELD
    standing = residual(day.power, rated) - offset
    # After shade, an inverter may hunt for its best voltage for hours; a fault stays as it is.
    wander = np.nan_to_num(quantile(voltage, 0.9) - quantile(voltage, 0.1) - 0.08).clip(0)
    peers = consensus(readings, np.where(sound, power, np.nan))
    witness = typical(readings.values("witness"))
    # One or two peers may themselves have changed. Their light already holds the comparison,
    # and a voltage must also be down by itself.
    few = typical(peers.voices) < 3
    power = np.where(few & (witness == Witness.PEERS), power, _apart(day, power, sound))
    voltage = np.maximum(_apart(day, voltage, sound), np.where(few, voltage - 0.02, -np.inf))

    return Levels(
        power=_all_day(day, power).less_sure(wander / 2),
        voltage=_figure(day, voltage, share=0.65).less_sure(wander),
        standing=_figure(day, _apart(day, standing, sound), share=0.7),
        peers=np.nan_to_num(typical(peers.voices)),
        witness=witness,
        unlike=(witness != Witness.OWN_SENSOR) & (typical(peers.alike) < 0.5),
    )


def measure_coolness(day: Day, sound: np.ndarray) -> tuple[Figure, Figure]:
    """Kelvin under the expected temperature in the busiest hours: against the peers, and alone.

    Poor cooling shows in step with the load, so the first is scaled up to full load. It is NaN
    without peers.
    """
    load = np.where(day.off, np.nan, day.power / day.ratings)
    busy = (load > 0.2) & (load >= quantile(np.where(load > 0.05, load, np.nan), 0.6))
    # A young model may not have seen such a load.
    busy &= ~(day.power > 1.15 * day.readings.values("peak_power"))
    coolness = day.readings.values("model_temp") - day.readings.values("temp_inverter")
    coolness = np.where(busy & (busy.sum(axis=0) >= _LEAST_SLOTS), coolness, np.nan)
    scale = (_FULL_LOAD / median(np.where(busy, load, np.nan))).clip(1)
    peers = consensus(day.readings, np.where(sound, coolness, np.nan)).residual
    error = 0.4 * scale**2
    apart = median(coolness - peers) * scale.clip(max=1.6)
    return Figure(apart, error), Figure(median(coolness), error)


def _apart(day: Day, residual: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """Less the peers' residual. Slots with and without peers differ, so they are never mixed."""
    apart = residual - consensus(day.readings, np.where(sound, residual, np.nan)).residual
    has_peers = (~np.isnan(apart)).sum(axis=0) >= 0.5 * (~np.isnan(residual)).sum(axis=0)
    return np.where(has_peers, apart, residual)


def _all_day(day: Day, residual: np.ndarray) -> Figure:
    """A model that has not seen every season may meet new shade; a fault spares no hour."""
    usual = _figure(day, residual)
    best = np.where(day.days_learned < _YOUNG_MODEL_DAYS, quantile(residual, 0.85) - 0.03, -np.inf)
    return Figure(np.maximum(usual.value, best), usual.error)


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
