"""Values that a logger repeats although they must have moved.

Zero output, steady nights and flat tops (clipping, derating, curtailment) are real, and pass.
"""

from typing import NamedTuple

import numpy as np

from heliowatch.domain.signals import is_auxiliary
from heliowatch.quality.batch import Batch

_DARK = np.sin(np.radians(-4))
_DAYLIGHT = np.sin(np.radians(10))
_RESTLESS = ("voltage_ac", "voltage_dc", "current_ac", "current_dc", "temp_inverter", "poa_global")


class _Runs(NamedTuple):
    """Stretches of equal rows within a device's day. Each array has a value per row."""

    starts: np.ndarray
    run: np.ndarray
    minutes: np.ndarray
    """How long the row's run lasts; 0 if it has under four samples."""

    def highest(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values, self.starts)[self.run]

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return np.fmin.reduceat(values, self.starts)[self.run]


def _runs(batch: Batch, columns: list[np.ndarray]) -> _Runs:
    same = batch.group[1:] == batch.group[:-1]
    for values in columns:
        same &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    first = np.append(True, ~same)
    starts, run = np.flatnonzero(first), np.cumsum(first) - 1
    ends = np.append(starts[1:], len(batch)) - 1
    minutes = (batch.seconds[ends] - batch.seconds[starts]) / 60 * (ends - starts >= 3)
    return _Runs(starts, run, minutes[run])


def check_frozen(batch: Batch) -> None:
    height = batch.sun[1]
    share = batch.values("power_ac") / batch.rating

    def outlasts_the_sun(runs: _Runs) -> np.ndarray:
        # A small steady reading at night alone is the meter's offset.
        real = (share > 0.02) | ((share > 0.005) & (runs.highest(height) > _DAYLIGHT))
        at_dusk = (share > 0.15) & (runs.lowest(height) < 0.02)
        outlasts = at_dusk | (real & (runs.lowest(height) < _DARK))
        return (runs.minutes >= 30) & outlasts & ~batch.uses_battery

    # A logger may go on with its own counter or the grid's frequency while the rest is stale.
    rows = _runs(batch, [v for name, v in batch.signals.items() if not is_auxiliary(name)])
    restless = sum(batch.values(name) > 0 for name in _RESTLESS)
    on_top = share >= batch.highest(share)[batch.group]
    held = (rows.minutes >= 60) & (share > 0.005) & (restless >= np.where(on_top, 4, 2))
    frozen, message = held | outlasts_the_sun(rows), "The logger repeats one row."
    counter = batch.values("energy_counter")
    counting = rows.highest(counter) > rows.lowest(counter)
    batch.reject(frozen & ~counting, "frozen", None, message)
    batch.reject(frozen & counting, "frozen", None, message, but="energy_counter")

    power = batch.values("power_ac")
    batch.reject(outlasts_the_sun(_runs(batch, [power])), "frozen", "power_ac", _stuck("power_ac"))
    for signal in ("poa_global", "ghi"):
        if signal in batch.signals:
            irradiance = batch.signals[signal]
            runs = _runs(batch, [irradiance])
            by_night = (runs.minutes >= 30) & (irradiance > 50) & (runs.lowest(height) < _DARK)
            # Under thick cloud a coarse sensor may rest; at the top of its range it saturates.
            by_day = (runs.minutes >= 180) & (irradiance > 100) & (irradiance < 1000)
            batch.reject(by_night | by_day, "frozen", signal, _stuck(signal))
    for signal in ("current_dc", "power_dc"):
        if signal in batch.signals:
            runs = _runs(batch, [batch.signals[signal]])
            moved = (runs.highest(share) > 2 * runs.lowest(share) + 0.1) & (runs.lowest(share) >= 0)
            on = batch.signals[signal] > 0.05 * batch.highest(batch.signals[signal])[batch.group]
            batch.reject((runs.minutes >= 120) & moved & on, "frozen", signal, _stuck(signal))


def _stuck(signal: str) -> str:
    return f"{signal} keeps one value although the irradiance changes."
