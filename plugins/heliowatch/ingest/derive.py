"""An inverter's totals from its strings, MPPT inputs and phases."""

import re

import numpy as np

from heliowatch.util.robust import divide

Signals = dict[str, np.ndarray]


def _inputs(signals: Signals, base: str) -> dict[str, np.ndarray]:
    pattern = re.compile(rf"{base}_(\w+)")
    return {found[1]: signals[name] for name in signals if (found := pattern.fullmatch(name))}


def with_totals(signals: Signals) -> Signals:
    """One device's signals, without inputs that are not connected and with the totals it lacks."""
    signals = dict(signals)
    for name, voltage in _inputs(signals, "voltage_dc").items():
        current = signals.get(f"current_dc_{name}", voltage)
        if not ((voltage > 0) | (current > 0)).any():
            for base in ("voltage_dc", "current_dc", "power_dc"):
                signals.pop(f"{base}_{name}", None)
    totals = {}
    for base in ("power_ac", "power_dc", "current_dc"):
        if parts := _inputs(signals, base):
            totals[base] = _sum(np.column_stack([*parts.values()]))
    if voltages := _inputs(signals, "voltage_dc"):
        currents = _inputs(signals, "current_dc")
        totals["voltage_dc"] = _mean_voltage(voltages, currents)
    kept = {name: values for name, values in signals.items() if not re.match("power_.c_", name)}
    return kept | {n: v for n, v in totals.items() if n not in kept or np.isnan(kept[n]).all()}


def imbalance(phases: list[np.ndarray]) -> np.ndarray:
    """(max - min) / mean of each sample's phases, in %. NaN where one is unknown or all are 0."""
    values = np.abs(np.column_stack(phases))
    return 100 * divide(np.ptp(values, axis=1), values.mean(axis=1))


def _sum(parts: np.ndarray) -> np.ndarray:
    """NaN where an input that has delivered before is unknown: a hole is not a lost string."""
    unknown = np.isnan(parts)
    missed = (unknown & np.maximum.accumulate(parts > 0)).any(axis=1) | unknown.all(axis=1)
    return np.where(missed, np.nan, np.nansum(parts, axis=1))


def _mean_voltage(voltages: Signals, currents: Signals) -> np.ndarray:
    """Weighted by current where any flows, so that voltage times current is the DC power."""
    volts = np.column_stack([*voltages.values()])
    weights = np.column_stack([currents.get(name, np.zeros(len(volts))) for name in voltages])
    weights = np.where((weights > 0) & (volts > 0), weights, 0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, volts > 0)
    mean = divide(np.nansum(volts * weights, axis=1), weights.sum(axis=1))
    return np.where(np.isnan(mean) & ~np.isnan(volts).all(axis=1), 0, mean)
