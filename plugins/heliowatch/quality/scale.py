"""Signals that are off by a factor of ten or a thousand: a wrong unit, not a fault.

The whole day of such a signal is set aside, lest its plausible part be taken for a loss.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from heliowatch.quality.batch import Batch
from heliowatch.robust import divide
from heliowatch.signals import SIGNALS
from heliowatch.units import Unit, quantity_of, unit_name

_FACTORS = (1e-3, 0.1, 10, 100, 1e3, 1e6)
_PROOF = 0.13
"""A share of the rating that a tenth of true output cannot reach."""
_LONGEST_CARRY = 14

Found = dict[str, np.ndarray]
"""Per signal, each group's factor: 1 where the day shows the unit right, NaN where it is mute."""
ReadAs = Callable[[str, str], Unit | None]
"""The unit in which a file's signal was read."""


@dataclass
class Scales:
    """What earlier days have shown. A dull day hides a tenfold value within the rating."""

    proven: set[str] = field(default_factory=set)
    """Devices that have reached a fair share of their rating, or sensors of daylight."""
    wrong: dict[str, list[Any]] = field(default_factory=dict)
    """`signal device` to its factor, and the mute days for which that still holds."""

    def dump(self) -> dict[str, Any]:
        return {"proven": sorted(self.proven), "wrong": {k: [*v] for k, v in self.wrong.items()}}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Scales":
        return cls(set(stored.get("proven", [])), {**stored.get("wrong", {})})


def check_scale(batch: Batch, scales: Scales, read_as: ReadAs) -> dict[date, dict[str, Any]]:
    """Takes `scales` forward over the batch, and returns it as it stood after each day."""
    evidence = _Evidence(batch)
    found, if_unproven = evidence.certain(), evidence.if_unproven()
    rejected: dict[tuple[str, str], list[int]] = defaultdict(list)
    after = {}
    groups = list(batch.groups())
    for group, (day, device) in enumerate(groups):
        if evidence.proves[group]:
            scales.proven.add(device)
        for signal, factors in found.items():
            factor, key = factors[group], f"{signal} {device}"
            if factor != factor and signal in if_unproven and device not in scales.proven:
                factor = if_unproven[signal][group]
            if factor != factor and key not in scales.wrong:
                continue
            before, days = scales.wrong.pop(key, (1, 0))
            if factor != factor:
                factor, days = before, days - 1
            elif factor != 1:
                days = min(days + 1, _LONGEST_CARRY)
                factor = max(factor, before) if factor > 1 else factor
            if factor != 1:
                unit = read_as(batch.files[group], signal)
                rejected[signal, _message(signal, float(factor), unit)].append(group)
                scales.wrong |= {key: [float(factor), days]} if days else {}
        if group + 1 == len(groups) or groups[group + 1][0] != day:
            after[day] = scales.dump()
    for (signal, message), wrong in rejected.items():
        batch.set_aside(np.isin(batch.group, wrong), "scale", signal, message)
    return after


@cache
def _message(signal: str, factor: float, read_as: Unit | None) -> str:
    unit = read_as or Unit(quantity_of(SIGNALS[signal].unit))
    size = f"{factor:,.0f} times too large" if factor > 1 else f"{1 / factor:,.0f} times too small"
    rating = " Or is the inverter's `dc_kw` wrong?" * (signal == "power_ac")
    return (
        f"{signal} is about {size} when read as {unit_name(unit.quantity, unit.factor)}, and is "
        f"set aside. Give its source `units: {{{signal}: "
        f"{unit_name(unit.quantity, unit.factor / factor)}}}`.{rating}"
    )


def _nearest(ratio: np.ndarray, tolerance: float) -> np.ndarray:
    """The factor, or 1, that each ratio is within `tolerance` times of; else NaN."""
    found = np.full(len(ratio), np.nan)
    for factor in (1, *_FACTORS):
        found[(ratio > factor / tolerance) & (ratio < factor * tolerance)] = factor
    return found


class _Evidence:
    """What each device's day says of its units. Outputs are shares of the rating."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        volts = batch.values("voltage_dc")
        self.shares = {
            "power_ac": batch.values("power_ac") / batch.rating,
            "power_dc": batch.values("power_dc") / batch.rating,
            "current_dc": batch.values("current_dc") * volts / 1000 / batch.rating,
        }
        self.peak = batch.highest(self.shares["power_ac"])
        self.light = np.fmax(batch.values("poa_global"), batch.values("ghi"))
        is_inverter = ~np.isnan(batch.rating[batch.starts])
        self.proves = np.where(is_inverter, self.peak > _PROOF, batch.highest(self.light) > 20)
        # How bright the day was, by its best sensor or else its middle inverter.
        self.by_sensor = self._per_day(
            batch.highest(np.where(self.light < 1500, self.light, np.nan)) / 1000, np.max
        )
        by_peers = self._per_day(np.where(self.peak < 1.5, self.peak, np.nan), np.median, least=3)
        self.brightness = np.where(self.by_sensor > 0.05, self.by_sensor, by_peers)

    def _per_day(self, values: np.ndarray, pick: Any, least: int = 1) -> np.ndarray:
        days = self.batch.day[self.batch.starts]
        parts = np.split(values, np.flatnonzero(days[1:] != days[:-1]) + 1)
        known = [part[~np.isnan(part)] for part in parts]
        return np.repeat(
            [pick(k) if len(k) >= least else np.nan for k in known], [*map(len, parts)]
        )

    def _too_large(self, share: np.ndarray) -> np.ndarray:
        """Where much of the day is beyond all reach, and not just a burst of it."""
        total = self.batch.total
        over = total(share > 1.5)
        if not over.any():
            return np.full(len(over), np.nan)
        level = divide(total(np.where(share > 1.5, share, 0)), over)
        lasting = (over >= 3) & (over > total(share > 0.05) / 4) & (self.batch.highest(share) > 2.5)
        return np.where(lasting, np.select([level < 15, level < 1500], [10, 1e3], 1e6), np.nan)

    def certain(self) -> Found:
        batch, output = self.batch, self.shares["power_ac"]
        found = {signal: self._too_large(share) for signal, share in self.shares.items()}
        for signal in ("voltage_dc", "poa_global", "ghi"):
            found[signal] = self._too_large(batch.values(signal) * 1.5 / SIGNALS[signal].high)
        found["current_dc"][found["voltage_dc"] > 1] = np.nan
        ac = found["power_ac"]
        against_light = divide(self.peak, self.brightness)
        ac[np.isnan(ac) & self._is_miniature(output, 0.0013)] = 1e-3
        ac[np.isnan(ac) & (against_light > 0.4) & (against_light < 2.5) & (self.peak < 1.5)] = 1
        for signal in ("power_dc", "current_dc"):
            both = (output > 0) & (self.shares[signal] > 0)
            ratio = divide(batch.total(self.shares[signal] * both), batch.total(output * both))
            # Only a day with real output tells: at dawn an inverter keeps most of what it gets.
            telling = (batch.total(both) >= 4) & (np.fmax(self.peak, self.peak * ratio) > 0.03)
            telling &= (
                found["voltage_dc"] != found["voltage_dc"] if signal == "current_dc" else True
            )
            factor = np.where(telling, _nearest(ratio / 1.04, 1.2), np.nan)
            peak = batch.highest(self.shares[signal])
            fits_light = np.abs(np.log10(divide(peak, self.brightness).clip(1e-9))) < 0.4
            ac_is_off = (
                np.isnan(ac)
                & (factor != 1)
                & (peak < 1.5)
                & (fits_light | (factor < 1) & (self.peak > 1.5))
            )
            ac[ac_is_off] = 1 / factor[ac_is_off]
            relative = np.round(factor * np.nan_to_num(ac, nan=1), 6)
            found[signal] = np.where(np.isnan(factor), found[signal], relative)
        return found

    def if_unproven(self) -> Found:
        """What would be a fault or a dark day in a device that has once shown its full size."""
        against_light = divide(self.peak, self.brightness)
        tenth = (against_light > 0.05) & (against_light < 0.13) & (self.brightness > 0.3)
        tenth &= self._is_miniature(self.shares["power_ac"], _PROOF)
        found = {"power_ac": np.where(tenth, 0.1, np.nan)}
        for signal in ("poa_global", "ghi"):
            light = self.batch.values(signal)
            small = self._is_miniature(light, 1.5) & (self.batch.highest(light) > 0.05)
            found[signal] = np.where(small, 1e-3, np.nan)
        return found

    def _is_miniature(self, values: np.ndarray, ceiling: float) -> np.ndarray:
        """A whole day's curve, from dawn to dusk, under a ceiling. Snow and faults give less."""
        batch, total = self.batch, self.batch.total
        peak = batch.highest(values)
        small = (peak > 0) & (peak < ceiling)
        if not small.any():
            return small
        height = batch.sun[1].clip(0)
        lit = (height > 0.05) & ~np.isnan(values)
        whole = (total(lit) >= 6) & (total(lit & (values > 0)) >= 0.9 * total(lit))
        # The day's rise and fall: noise about a steady reading has none.
        high = height > batch.highest(height)[batch.group] / 2
        low = lit & (height < batch.highest(height)[batch.group] / 3)
        noon = divide(total(values * (high & lit)), total(high & lit))
        edges = divide(total(values * low), total(low))
        return small & whole & (noon > 2 * edges)
