"""Great Expectations over many plants and days at once: a run costs more than its rows."""

import logging
import os
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from heliowatch.domain.signals import describe
from heliowatch.quality.batch import Batch
from heliowatch.quality.rules import SHARES, Rule, built_in
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

# These mark single values, but by comparing them with other rows.
_ACROSS_ROWS = ("z_scores", "increasing", "decreasing", "to_be_unique")
_CONDITION = ("row_condition", "condition_parser")


@cache
def _batches() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # At INFO, its import alone fills a task's log with hundreds of lines.
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False, metric_calculations=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("heliowatch").add_dataframe_asset("samples")
    return asset.add_batch_definition_whole_dataframe("all")


def expectation(rule: Rule) -> Any:
    _batches()
    from great_expectations.expectations import registry

    known = registry.list_registered_expectation_implementations()
    if rule.type not in known:
        raise HeliowatchError(f"{rule.type!r} is no expectation.{suggest(rule.type, known)}")
    try:
        return registry.get_expectation_impl(rule.type)(**rule.kwargs)
    except (ValueError, TypeError) as error:
        raise HeliowatchError(" ".join(str(error).split())) from None


def check_expectations(batches: Sequence[Batch], team: Sequence[Rule]) -> None:
    """Reject the values that fail. An expectation of a whole column only gives a finding."""
    signals = sorted({name for batch in batches for name in batch.signals})
    shares = [share for share, signal in SHARES.items() if signal in signals]
    # Great Expectations takes seconds to import, and a range that no value leaves needs no run.
    rules = [rule for rule in built_in([*shares, *signals]) if _is_left(rule, batches)]
    ours = len(rules)
    rules += filter(_by_row, team)
    if rules:
        _check_rows(batches, rules, ours, signals if rules[ours:] else [])
    for rule in team:
        if not _by_row(rule):
            for batch in batches:
                _check_each_day(batch, rule)


def _is_left(rule: Rule, batches: Sequence[Batch]) -> bool:
    """Whether some value lies outside a built-in range."""
    low, high = rule.kwargs["min_value"], rule.kwargs["max_value"]
    columns = (_column(batch, rule.columns[0]) for batch in batches)
    return any(((values < low) | (values > high)).any() for values in columns)


def _check_rows(
    batches: Sequence[Batch], rules: Sequence[Rule], ours: int, signals: Sequence[str]
) -> None:
    """The first rules are `ours`. A team's may read any of the `signals`."""
    named = (column for rule in rules for column in [*rule.columns, *rule.condition_columns])
    frame = pd.DataFrame(
        {
            name: np.concatenate([_column(batch, name) for batch in batches])
            for name in {*signals, *named}
        }
    )
    ends = np.cumsum([len(batch) for batch in batches])[:-1]
    for number, (rule, failed) in enumerate(zip(rules, _failures(frame, rules), strict=True)):
        if not failed.any():
            continue
        known = frame[rule.columns].notna().to_numpy()
        counted = _counted(frame, rule, known) | failed if "mostly" in rule.kwargs else failed
        parts = (np.split(array, ends) for array in (failed, known, counted))
        for batch, rows, known_here, counted_here in zip(batches, *parts, strict=True):
            if rows.any():
                rows = rows & _concerned(batch, rule, known_here)
                rows &= ~_mostly_passes(batch, rule, rows, counted_here)
                _apply(batch, rule, rows, "range" if number < ours else "expectation")


def _failures(frame: pd.DataFrame, rules: Sequence[Rule]) -> Iterator[np.ndarray]:
    """For each rule, True in the rows that fail it."""
    for result in _validate(frame, rules):
        failed = np.zeros(len(frame), bool)
        failed[result.result.get("unexpected_index_list") or []] = True
        yield failed


def _counted(frame: pd.DataFrame, rule: Rule, known: np.ndarray) -> np.ndarray:
    """The rows of which `mostly` is a share: those that Great Expectations does not ignore."""
    ignored = rule.kwargs.get("ignore_row_if", "")
    if rule.type.endswith("be_null") or ignored in ("neither", "never"):
        least = 0
    else:
        least = 1 if ignored.startswith(("both", "all")) else len(rule.columns)
    counted = known.sum(axis=1) >= least
    condition = {key: rule.kwargs[key] for key in _CONDITION if key in rule.kwargs}
    if not condition:
        return counted
    # Every row that meets the condition fails this, which is how to learn which they are.
    probe = Rule(type="expect_column_values_to_be_null", kwargs={"column": "one", **condition})
    return counted & next(_failures(frame.assign(one=1.0), [probe]))


def _mostly_passes(batch: Batch, rule: Rule, failed: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """True in the rows of each device-day on which at least the share `mostly` passes."""
    total = np.maximum(batch.total(counted), 1)
    return ((total - batch.total(failed)) / total >= rule.kwargs.get("mostly", 1))[batch.group]


def _by_row(rule: Rule) -> bool:
    return hasattr(expectation(rule), "map_metric") and not any(map(rule.type.count, _ACROSS_ROWS))


def _column(batch: Batch, name: str) -> np.ndarray:
    return batch.values(SHARES[name]) / batch.rating if name in SHARES else batch.values(name)


def _validate(frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Any]:
    """Each rule's result, in their order."""
    definition = _batches()
    import great_expectations as gx

    expectations = [expectation(rule) for rule in rules]
    for number, each in enumerate(expectations):
        each.meta = {"number": number}
    suite = gx.ExpectationSuite(name="samples", expectations=expectations)
    batch = definition.get_batch(batch_parameters={"dataframe": frame})
    form = {
        "result_format": "COMPLETE",
        "exclude_unexpected_values": True,
        "return_unexpected_index_query": False,
    }
    results = batch.validate(suite, result_format=form).results
    by_number = {result.expectation_config.meta["number"]: result for result in results}
    for number, result in by_number.items():
        details = [result.exception_info, *result.exception_info.values()]
        for raised in (d for d in details if isinstance(d, dict) and d.get("raised_exception")):
            raise HeliowatchError(f"{rules[number].type} failed: {raised['exception_message']}")
    return [by_number[number] for number in range(len(rules))]


def _concerned(batch: Batch, rule: Rule, known: np.ndarray) -> np.ndarray:
    """`known` is True where each of the rule's columns has a value."""
    if rule.plants is not None and batch.plant.id not in rule.plants:
        return np.zeros(len(batch), bool)
    named = np.array([rule.devices is None or name in rule.devices for name in batch.devices])
    concerned = named[batch.device]
    if len(rule.columns) > 1:  # Nothing can be compared on a day on which a device lacks a column.
        for column in known.T:
            concerned &= batch.total(column)[batch.group] > 0
    return concerned


def _reason(rule: Rule) -> str:
    return rule.reason or f"It fails {rule.type} {rule.kwargs}."


def _apply(batch: Batch, rule: Rule, rows: np.ndarray, kind: str) -> None:
    signal = SHARES.get(rule.columns[0], rule.columns[0])
    if rule.type == "expect_column_values_to_not_be_null":
        # There is nothing to reject, and a sensor owes no power.
        entry = describe(signal)
        if rule.devices is None:
            rows &= np.isnan(batch.rating) == bool(entry and entry.weather)
        batch.add_finding(rows, kind, signal, _reason(rule))
    else:
        batch.reject(rows, kind, signal, _reason(rule))


def _check_each_day(batch: Batch, rule: Rule) -> None:
    """One run for each device's day, or its result would depend on the days beside it."""
    columns = rule.columns or list(batch.signals)
    frame = pd.DataFrame({name: _column(batch, name) for name in columns + rule.condition_columns})
    known = frame[columns].notna().to_numpy()
    concerned, signal = _concerned(batch, rule, known), next(iter(rule.columns), "")
    for start, end in zip(batch.starts, [*batch.starts[1:], len(batch)], strict=True):
        measured = concerned[start] and known[start:end].any()
        if measured and not _validate(frame[start:end], [rule])[0].success:
            batch.add_finding(np.arange(start, end), "expectation", signal, _reason(rule))
