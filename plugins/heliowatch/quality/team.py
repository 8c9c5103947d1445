"""A team's own expectations, from its expectations.yaml."""

from pathlib import Path
from typing import Any

from heliowatch.domain.signals import SIGNALS, STATUS, describe
from heliowatch.fleet import Fleet
from heliowatch.fleet.document import read_document
from heliowatch.fleet.load import validated
from heliowatch.quality.rules import SHARES, Rule
from heliowatch.quality.suite import expectation
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import Section, suggest

_PLACES = ("expectations.yaml", "include/expectations.yaml")


class _RuleFile(Section):
    expectations: list[Rule] = []


def team_rules(fleet: Fleet) -> list[Rule]:
    """From expectations.yaml beside fleet.yaml, or in an include folder there."""
    path = next((p for p in (Path(fleet.locate(place)) for place in _PLACES) if p.exists()), None)
    if path is None:
        return []
    document = read_document(path)
    rules = validated(_RuleFile, document.data(), document).expectations
    for number, rule in enumerate(rules):
        where = f"{path}, line {document.line(['expectations', number])}"
        if STATUS in [*rule.columns, *rule.condition_columns]:
            raise HeliowatchError(f"{where}: expectations take numbers, and {STATUS!r} is text.")
        if "windows" in rule.kwargs:
            raise HeliowatchError(f"{where}: `windows` needs GX Cloud. Remove that argument.")
        for column in rule.columns:
            if not describe(str(column)) and column not in SHARES:
                near = suggest(str(column), [*SIGNALS, *SHARES])
                raise HeliowatchError(f"{where}: {column!r} is not a signal.{near}")
        ids = fleet.plant_ids
        for plant in set(rule.plants or []) - set(ids):
            raise HeliowatchError(f"{where}: no plant is named {plant!r}.{suggest(plant, ids)}")
        kwargs = _skip_incomplete_rows(rule) | _typed(rule.kwargs)
        rules[number] = rule = rule.model_copy(update={"kwargs": kwargs})
        try:
            expectation(rule)
        except HeliowatchError as error:
            raise HeliowatchError(f"{where}: {error}") from None
    return rules


def _skip_incomplete_rows(rule: Rule) -> dict[str, str]:
    """By default Great Expectations fails a row in which only some of the columns have a value."""
    if "column_A" in rule.kwargs:
        return {"ignore_row_if": "either_value_is_missing"}
    return {"ignore_row_if": "any_value_is_missing"} if "column_list" in rule.kwargs else {}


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
