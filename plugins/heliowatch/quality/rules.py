"""The expectations that samples are held to: the glossary's ranges, and a team's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from heliowatch.errors import HeliowatchError
from heliowatch.fleet import Fleet
from heliowatch.fleet.document import read_document
from heliowatch.fleet.load import validated
from heliowatch.fleet.section import Name, Section, suggest
from heliowatch.signals import SIGNALS, describe

SHARES = {"power_ac_share": "power_ac", "power_dc_share": "power_dc"}
"""Columns that only expectations see: the signal over the inverter's `dc_kw`."""
_PLACES = ("expectations.yaml", "include/expectations.yaml")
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


class _RuleFile(Section):
    expectations: list[Rule] = []


def built_in(signals: Iterable[str]) -> list[Rule]:
    rules = []
    for name in signals:
        if name in SHARES:
            low, high = -0.2, 1.5
            reason = (
                "It is beyond what the inverter's `dc_kw` allows. "
                "If output is counted negative, give a unit like `-1 kW` in `units`."
            )
        elif signal := describe(name):
            low, high = signal.low, signal.high
            reason = (
                f"It is outside {low:g} to {high:g} {signal.unit}. If often, check its `units`."
            )
        else:
            continue
        kwargs = {"column": name, "min_value": low, "max_value": high}
        rules.append(Rule(type=_BETWEEN, kwargs=kwargs, reason=reason))
    return rules


def team_rules(fleet: Fleet) -> list[Rule]:
    """From expectations.yaml beside fleet.yaml, or in an include folder there."""
    path = next((p for p in (Path(fleet.locate(place)) for place in _PLACES) if p.exists()), None)
    if path is None:
        return []
    document = read_document(path)
    rules = validated(_RuleFile, document.data(), document).expectations
    for number, rule in enumerate(rules):
        where = f"{path}, line {document.line(['expectations', number])}"
        for column in rule.columns:
            if not describe(str(column)) and column not in SHARES:
                near = suggest(str(column), [*SIGNALS, *SHARES])
                raise HeliowatchError(f"{where}: {column!r} is not a signal.{near}")
        ids = [plant.id for plant in fleet.plants]
        for plant in set(rule.plants or []) - set(ids):
            raise HeliowatchError(f"{where}: no plant is named {plant!r}.{suggest(plant, ids)}")
        rules[number] = rule = rule.model_copy(update={"kwargs": _typed(rule.kwargs)})
        from heliowatch.quality.suite import expectation

        try:
            expectation(rule)
        except HeliowatchError as error:
            raise HeliowatchError(f"{where}: {error}") from None
    return rules


def _typed(value: Any) -> Any:
    """The document keeps every scalar as text, and these have no model to convert them."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return {"true": True, "false": False}.get(value.lower(), value)
