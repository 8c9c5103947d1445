"""The strings and boxes of an inverter against their siblings, which needs no history."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import only
from heliowatch.domain.components import Component, ComponentSignals
from heliowatch.domain.signals import STRING_SIGNAL
from heliowatch.util.robust import divide, log, median, quantile

_LOADED, _LEAST_INTERVALS = 0.15, 8
_BEST_HOURS = 0.85
"""Shade and a stalled row take only some hours of a string's day."""
_FAILED, _DEAD = 0.6, 0.15
"""Of the siblings' current."""
_LEAST_OF_A_BOX, _OF_ONE_STRING = 0.07, 0.7


class Boxes(NamedTuple):
    """Of one inverter's combiner boxes, on a day that was bright enough."""

    shares: dict[str, float]
    """By the id of each box and connected string: its current against its siblings'."""
    failed: dict[str, float]
    """By id: the share of the inverter's healthy current that it lacks."""
    live: dict[str, list[str]]
    """By box, the inputs that carried current."""
    unmetered: float
    """The log ratio of the inverter's own current, or its power, to the sum of its boxes."""


def of_inverters(day: Day, seen_live: Mapping[str, Collection[str]]) -> dict[int, Boxes]:
    """By the inverter's column. `seen_live` has the inputs of each box that have ever worked."""
    boxes = defaultdict(list)
    for place, box in day.components("combiner"):
        boxes[box.parent].append((place, box))
    found = {}
    for column, device in enumerate(day.ids if boxes else ()):
        current, power = day.readings.values("current_dc")[:, column], day.power[:, column]
        total = power if np.isnan(current).all() else current
        loaded = power > _LOADED * day.ratings[column]
        if one := compare(day.context.components, boxes[device], seen_live, only(loaded, total)):
            found[column] = one
    return found


def inputs_of(signals: ComponentSignals, place: int) -> dict[str, np.ndarray]:
    """A box's currents by input, in their order. One that logs only its sum has the input ""."""
    matches = (
        (STRING_SIGNAL.fullmatch(name), values[:, place]) for name, values in signals.items()
    )
    inputs = {match[2]: own for match, own in matches if match and not np.isnan(own).all()}
    if (
        not inputs
        and "current_dc" in signals
        and not np.isnan(signals["current_dc"][:, place]).all()
    ):
        return {"": signals["current_dc"][:, place]}
    return dict(sorted(inputs.items(), key=lambda item: (len(item[0]), item[0])))


def compare(
    signals: ComponentSignals,
    boxes: list[tuple[int, Component]],
    seen_live: Mapping[str, Collection[str]],
    total: np.ndarray | None = None,
) -> Boxes | None:
    """In the intervals that have the inverter's `total` current; without it, the brighter ones."""
    counts = {box.id: box.strings for _, box in boxes}
    currents = _per_string(signals, boxes)
    if len(currents) < 2:
        return None
    table = np.array([*currents.values()]).T
    total = _brighter_half(table) if total is None else total
    table, total = table[~np.isnan(total)], total[~np.isnan(total)]
    if len(total) < _LEAST_INTERVALS:
        return None
    # Spare inputs may be the majority, so the siblings are those that carry anything.
    carrying = np.nan_to_num(median(table)) > _DEAD * np.nanmax(median(table), initial=0)
    usual = median(only(carrying, table), axis=1)[:, None]
    shares = dict(zip(currents, quantile(divide(table, usual), _BEST_HOURS).tolist(), strict=True))
    live = {box: [n for (b, n), s in shares.items() if b == box and s > _DEAD] for box in counts}
    elsewhere = Counter(name for names in live.values() for name in names)
    by_id: dict[str, float] = {}
    failed: dict[str, float] = {}
    weights = {}
    for box, count in counts.items():
        if own := {n: share for (b, n), share in shares.items() if b == box and share == share}:
            known = {*live[box], *seen_live.get(box, ())}
            weights[box], currents_of_box, lost = _of_box(box, count, own, known, elsewhere)
            by_id, failed = by_id | currents_of_box, failed | lost
    summed = np.nansum(table * [1 if name else counts[box] or 1 for box, name in currents], axis=1)
    whole = ~np.isnan(table[:, carrying]).any(axis=1) & (len(weights) == len(counts))
    strings = sum(weights.values())
    return Boxes(
        by_id,
        {name: lost / strings for name, lost in failed.items()},
        live,
        float(median(log(divide(total, summed))[whole])),
    )


def _per_string(
    signals: ComponentSignals, boxes: list[tuple[int, Component]]
) -> dict[tuple[str, str], np.ndarray]:
    """By box and input, in A. A box that logs only its sum has it shared among its strings."""
    return {
        (box.id, name): values / (1 if name else box.strings or 1)
        for place, box in boxes
        for name, values in inputs_of(signals, place).items()
    }


def _brighter_half(table: np.ndarray) -> np.ndarray:
    total = np.nansum(table, axis=1)
    return only(total > total.max() / 2, total)


def _of_box(
    box: str, count: int | None, own: dict[str, float], known: set[str], elsewhere: Counter[str]
) -> tuple[int, dict[str, float], dict[str, float]]:
    """Its number of strings; and by id, the share of the usual current and the strings lost."""
    if "" in own:
        lacking = max(_LEAST_OF_A_BOX, _OF_ONE_STRING / count) if count else 1 - _DEAD
        strings, shares = count or 1, {box: own[""]}
    else:
        # Those that a box lacks of its `strings` are where the other boxes have theirs.
        likeliest = sorted(own, key=lambda name: (name not in known, -elsewhere[name]))
        connected = likeliest[: max(count or 0, len(known & set(own)))]
        shares = {f"{box}/{name}": own[name] for name in own if name in connected}
        lacking, strings = 1 - _DEAD, len(connected)
        shares = {box: float(np.mean([*shares.values()] or [1]))} | shares
    if shares[box] < 1 - lacking:
        return strings, shares, {box: strings * (1 - shares[box])}
    return strings, shares, {n: 1 - s for n, s in shares.items() if n != box and s < _FAILED}
