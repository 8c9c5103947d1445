"""Where an inverter reports its strings' currents, they name the one that failed."""

from datetime import date

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.robust import divide, quantile
from heliowatch.signals import STRING_SIGNAL

_FAILED = 0.6
_LEARNING_RATE = 0.05


def weak_strings(case: Case, column: int) -> dict[str, tuple[date, float]]:
    """Per string that carries far less than its usual share: since when, and the share lost.

    The share lost is that of the whole inverter's current.
    """
    signals, own = case.day.readings.signals, case.memory.of(case.day.ids[column])
    slots = case.day.judged[:, column] & (case.day.light[:, column] > 200)
    currents = {
        match[2]: signals[name][slots, column].clip(0)
        for name in signals
        if (match := STRING_SIGNAL.fullmatch(name)) and match[1] == "current_dc"
    }
    currents = {name: values for name, values in currents.items() if not np.isnan(values).all()}
    if len(currents) > 1 and slots.sum() >= 8 and not case.snowy:
        table = np.column_stack(list(currents.values()))
        # A string's best hours, since shade takes only some of them.
        shares = quantile(divide(table, np.nansum(table, axis=1, keepdims=True)), 0.7)
        for name, today in zip(currents, np.nan_to_num(shares).tolist(), strict=True):
            usual = own.strings.setdefault(name, today)
            if today < _FAILED * usual and usual > 0.2 / len(currents):
                since = own.weak_strings.get(name, (case.day.date, 0))[0]
                own.weak_strings[name] = (since, usual - today)
            elif today > 0.8 * usual:
                own.weak_strings.pop(name, None)
                own.strings[name] += 0 if own.weak_strings else _LEARNING_RATE * (today - usual)
    return own.weak_strings
