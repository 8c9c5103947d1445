"""Where an inverter reports its strings' currents, they name the one that failed."""

from datetime import date

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import Symptom
from heliowatch.domain.signals import STRING_SIGNAL
from heliowatch.util.robust import divide, quantile

_FAILED = 0.6
_MENDED = 0.8
_LEARNING_RATE = 0.1
_DAYS_TO_LEARN = 10


def weak_strings(case: Case, column: int) -> dict[str, tuple[date, float]]:
    """Per string that carries far less than usual: since when, and the inverter's share lost."""
    device = case.day.ids[column]
    own, today = case.memory.of(device), _output_per_sun(case, column)
    if len(today) < 2:
        return own.weak_strings
    own.string_days = own.string_days + 1 if own.strings else 1
    own.strings = today | own.strings
    # A weak inverter's strings are unsteady, and it has an incident already.
    if own.string_days <= _DAYS_TO_LEARN or case.ledger.open(device, Symptom.WEAKNESS):
        rate = max(1 / own.string_days, _LEARNING_RATE)
        own.strings |= {n: own.strings[n] + rate * (today[n] - own.strings[n]) for n in today}
        own.weak_strings = {}
        return {}
    total = sum(own.strings.values())
    # An input that never carried current has nothing connected to it.
    kept = {
        name: current / own.strings[name]
        for name, current in today.items()
        if own.strings[name] > 0.2 * total / len(own.strings)
    }
    # What lowers all strings alike is not one string's fault.
    common = min(float(np.quantile(list(kept.values()) or [1], 0.75)), 1.0)
    change = [today[name] / max(common, 0.1) - own.strings[name] for name in today]
    least = 0.2 * total / len(own.strings)
    if sum(c for c in change if c > least) > max(-sum(c for c in change if c < -least) / 2, least):
        # What one input lost another gained, so the strings were moved.
        own.strings, own.weak_strings = {}, {}
        return {}
    for name, share in kept.items():
        if share < _FAILED * common:
            since = own.weak_strings.get(name, (case.day.date, 0))[0]
            own.weak_strings[name] = (since, (1 - share / common) * own.strings[name] / total)
        elif share > _MENDED * common:
            own.weak_strings.pop(name, None)
    for name in set(today) - set(own.weak_strings):
        own.strings[name] += _LEARNING_RATE * (today[name] - own.strings[name])
    return own.weak_strings


def _output_per_sun(case: Case, column: int) -> dict[str, float]:
    """Each string's output at 1000 W/m² in its better hours, since shade takes only some.

    In amperes, weighted by its voltage against the others' where that is exported.
    """
    signals, light = case.day.readings.signals, case.day.light[:, column]
    slots = case.day.judged[:, column] & ~case.day.held[:, column] & (light > 200)
    if slots.sum() < 8 or case.snowy:
        return {}
    overall = case.day.readings.values("voltage_dc")[:, column]
    outputs = {}
    for name, values in signals.items():
        if (match := STRING_SIGNAL.fullmatch(name)) and match[1] == "current_dc":
            voltage = case.day.readings.values(f"voltage_dc_{match[2]}")[:, column]
            output = values[:, column].clip(0) * np.nan_to_num(divide(voltage, overall), nan=1.0)
            outputs[match[2]] = float(quantile(1000 * output[slots] / light[slots], 0.75))
    return {name: output for name, output in outputs.items() if not np.isnan(output)}
