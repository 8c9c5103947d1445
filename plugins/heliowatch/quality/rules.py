"""An expectation that samples are held to, and those built in: the glossary's ranges."""

import re
from collections.abc import Iterable
from typing import Any

from heliowatch.domain.signals import describe
from heliowatch.util.section import Name, Section

SHARES = {"power_ac_share": "power_ac", "power_dc_share": "power_dc"}
"""Columns that only expectations see: the signal over the inverter's `dc_kw`."""
_BETWEEN = "expect_column_values_to_be_between"


class Rule(Section):
    type: str
    """The name of an expectation in Great Expectations."""
    kwargs: dict[str, Any]
    """Its arguments."""
    reason: str | None = None
    """Stored with the values that fail."""
    plants: list[Name] | None = None
    """Where it holds; everywhere by default."""
    devices: list[Name] | None = None
    """For which devices; all by default."""

    @property
    def columns(self) -> list[str]:
        named = [
            self.kwargs[key] for key in ("column", "column_A", "column_B") if key in self.kwargs
        ]
        return [*named, *self.kwargs.get("column_list", [])]

    @property
    def condition_columns(self) -> list[str]:
        """The signals that its `row_condition` names."""
        words = re.findall(r"\w+", str(self.kwargs.get("row_condition", "")))
        return [word for word in words if word in SHARES or describe(word)]


def built_in(signals: Iterable[str]) -> list[Rule]:
    rules = []
    for name in signals:
        if name == "power_ac_share":
            # A hybrid inverter charges its battery from the grid.
            low, high = -1.5, 1.5
            reason = "The power is beyond what the inverter's `dc_kw` allows."
        elif name in SHARES:
            low, high = -0.2, 1.5
            reason = (
                "The power is beyond what the inverter's `dc_kw` allows. "
                "If output is counted negative, give a unit like `-1 kW` in `units`."
            )
        elif (signal := describe(name)) and signal.unit:
            low, high = signal.low, signal.high
            reason = (
                f"{name} is outside {low:g} to {high:g} {signal.unit}. If often, check its `units`."
            )
        else:
            continue
        kwargs = {"column": name, "min_value": low, "max_value": high}
        rules.append(Rule(type=_BETWEEN, kwargs=kwargs, reason=reason))
    return rules
