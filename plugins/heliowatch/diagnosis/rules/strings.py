"""Where an inverter reports its strings' currents, they name the one that failed."""

from datetime import date

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.robust import quantile
from heliowatch.signals import STRING_SIGNAL

_FAILED = 0.6
_MENDED = 0.8
_LEARNING_RATE = 0.1


def weak_strings(case: Case, column: int) -> dict[str, tuple[date, float]]:
    """Per string that carries far less than usual: since when, and the inverter's share lost."""
    own, today = case.memory.of(case.day.ids[column]), _current_per_sun(case, column)
    if len(today) < 2:
        return own.weak_strings
    if not own.power.ready:
        own.strings = today
    own.strings = today | own.strings
    total = sum(own.strings.values())
    # An input that never carried current has nothing connected to it.
    kept = {
        name: current / own.strings[name]
        for name, current in today.items()
        if own.strings[name] > 0.2 * total / len(own.strings)
    }
    # What lowers all strings alike is not one string's fault.
    common = min(float(np.quantile(list(kept.values()) or [1], 0.75)), 1.0)
    for name, share in kept.items():
        if share < _FAILED * common:
            since = own.weak_strings.get(name, (case.day.date, 0))[0]
            own.weak_strings[name] = (since, (1 - share / common) * own.strings[name] / total)
        elif share > _MENDED * common:
            own.weak_strings.pop(name, None)
    for name in set(today) - set(own.weak_strings):
        own.strings[name] += _LEARNING_RATE * (today[name] - own.strings[name])
    return own.weak_strings


def _current_per_sun(case: Case, column: int) -> dict[str, float]:
    """Amperes at 1000 W/m², in each string's better hours, since shade takes only some."""
    signals, light = case.day.readings.signals, case.day.light[:, column]
    slots = case.day.judged[:, column] & ~case.day.held[:, column] & (light > 200)
    if slots.sum() < 8 or case.snowy:
        return {}
    currents = {
        match[2]: float(quantile(1000 * signals[name][slots, column].clip(0) / light[slots], 0.75))
        for name in signals
        if (match := STRING_SIGNAL.fullmatch(name)) and match[1] == "current_dc"
    }
    return {name: current for name, current in currents.items() if not np.isnan(current)}
