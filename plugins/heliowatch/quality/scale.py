"""Signals that are off by a factor of ten or a thousand: a wrong unit, not a fault.

The whole day of such a signal is rejected, lest its plausible part be taken for a loss.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from heliowatch.domain.signals import SIGNALS
from heliowatch.domain.units import Unit, quantity_of, unit_name
from heliowatch.quality.batch import Batch
from heliowatch.quality.scale_evidence import PROOF, Evidence

_LONGEST_CARRY = 14

ReadAs = Callable[[str, str], Unit | None]
"""The unit in which a file's signal was read."""


@dataclass
class Scales:
    """What earlier days have shown. A dull day hides a tenfold value within the rating."""

    proven: set[str] = field(default_factory=set)
    """Devices that have reached a fair share of their rating, or sensors of daylight."""
    wrong: dict[str, list[Any]] = field(default_factory=dict)
    """`signal device` to its factor, and the days without evidence for which that still holds."""

    def advance(self, key: str, shown: float, level: float) -> float:
        """A signal's factor on a day that has `shown` one (NaN for none) and reached `level`."""
        before, days = self.wrong.pop(key, (1, 0))
        if math.isnan(shown):
            # Too small a unit is disproved by any fair output, so until then it holds.
            factor = 1 if before < 1 and level > 1.3 * before else before
            days -= before > 1
        else:
            factor = max(shown, before) if shown > 1 else shown
            days = min(days + 1, _LONGEST_CARRY)
        if factor != 1 and days:
            self.wrong[key] = [factor, days]
        return factor

    def dump(self) -> dict[str, Any]:
        return {"proven": sorted(self.proven), "wrong": {k: [*v] for k, v in self.wrong.items()}}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Scales":
        return cls(set(stored.get("proven", [])), {**stored.get("wrong", {})})


def check_scale(batch: Batch, scales: Scales, read_as: ReadAs) -> dict[date, dict[str, Any]]:
    """Takes `scales` forward over the batch, and returns it as it stood after each day."""
    evidence = Evidence(batch)
    found, if_unproven = evidence.certain(), evidence.if_unproven()
    rejected: dict[tuple[str, str], list[int]] = defaultdict(list)
    after = {}
    groups = list(batch.groups())
    for group, (day, device) in enumerate(groups):
        level = evidence.level[group]
        if level > PROOF:
            scales.proven.add(device)
        for signal, factors in found.items():
            shown = factors[group]
            if math.isnan(shown) and signal in if_unproven and device not in scales.proven:
                shown = if_unproven[signal][group]
            own_level = level if signal in if_unproven else 0
            factor = scales.advance(f"{signal} {device}", float(shown), own_level)
            if factor != 1:
                unit = read_as(batch.files[group], signal)
                rejected[signal, _message(signal, factor, unit)].append(group)
        if group + 1 == len(groups) or groups[group + 1][0] != day:
            after[day] = scales.dump()
    for (signal, message), wrong in rejected.items():
        batch.reject(np.isin(batch.group, wrong), "scale", signal, message)
    return after


@cache
def _message(signal: str, factor: float, read_as: Unit | None) -> str:
    unit = read_as or Unit(quantity_of(SIGNALS[signal].unit))
    size = f"{factor:,.0f} times too large" if factor > 1 else f"{1 / factor:,.0f} times too small"
    rating = " Or is the inverter's `dc_kw` wrong?" * (signal == "power_ac")
    return (
        f"{signal} is about {size} when read as {unit_name(unit.quantity, unit.factor)}, and is "
        f"rejected. Give its source `units: {{{signal}: "
        f"{unit_name(unit.quantity, unit.factor / factor)}}}`.{rating}"
    )
