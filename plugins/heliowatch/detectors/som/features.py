"""What the default map is fed: everything that an inverter measures, as residuals. 0 is healthy.

Load and weather are taken out by a robust line for each inverter and signal, and then whatever
the peers share at that instant.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import STRING_SIGNAL, WATCHED_SIGNAL
from heliowatch.expectation import status
from heliowatch.expectation.battery import dc_power
from heliowatch.expectation.electrical import Terms, apply_lines, fit_inverter
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, log, median, median_of_others


class Feature(NamedTuple):
    title: str
    unit: str
    """`log` for a log ratio, `swing` for the log ratio of a variation, or the signal's own."""
    least_scale: float
    """Smaller changes in an interval mean nothing, however quiet the training was."""
    least_shift: float
    """The smallest change of a day that is worth an inspection."""


def _swing(title: str) -> Feature:
    return Feature(title, "swing", 0.15, 0.45)


ARRAY = {
    "power_ratio": Feature("Production", "log", 0.008, 0.03),
    "voltage_ratio": Feature("DC voltage", "log", 0.006, 0.03),
    "current_ratio": Feature("DC current", "log", 0.008, 0.03),
}
"""Against the irradiance. They show a loss, which diagnosis names better than the map does."""
OWN = {
    # The wind's direction alone moves one cabinet against the next by 5 °C for days.
    "temp_excess": Feature("Inverter temperature", "°C", 0.8, 6),
    "efficiency": Feature("AC/DC efficiency", "log", 0.002, 0.012),
    "voltage_dc": Feature("DC voltage", "log", 0.006, 0.03),
    "current_dc": Feature("DC current", "log", 0.008, 0.035),
    "voltage_ac": Feature("AC voltage", "log", 0.002, 0.012),
    "current_ac": Feature("AC current", "log", 0.003, 0.018),
    "voltage_ac_imbalance": Feature("Imbalance of the phase voltages", "points", 0.15, 1),
    "current_ac_imbalance": Feature("Imbalance of the phase currents", "points", 0.4, 3),
    "string_imbalance": Feature("Imbalance of the string currents", "points", 2, 12),
    "frequency": Feature("Frequency", "Hz", 0.02, 0.15),
    "power_factor": Feature("Power factor", "", 0.004, 0.03),
    "insulation_resistance": Feature("Insulation resistance", "log", 0.15, 0.9),
    "spread_power_ac": _swing("AC power"),
    "spread_voltage_dc": _swing("DC voltage"),
    "spread_current_dc": _swing("DC current"),
    "spread_voltage_ac": _swing("AC voltage"),
    "spread_current_ac": _swing("AC current"),
    "spread_temp_inverter": _swing("Inverter temperature"),
}
FROM_EXPECTATION = (*ARRAY, "temp_excess")
_NEED_PEERS = (
    *("voltage_ac", "voltage_ac_imbalance", "spread_voltage_ac"),
    *("spread_power_ac", "spread_current_dc", "spread_current_ac"),
)
"""The grid sets the first three and the clouds the others, as far as one inverter can tell."""
_QUIET = {"voltage_dc": 0.003, "voltage_ac": 0.001, "temp_inverter": 0.4}
"""The variation within an interval that rounding alone gives; 1% for power and current."""
_LEAST_LOAD, _HELD_BACK = 0.12, 0.7
_MOST_FITTED = 2500
TERMS = 8


def feature(name: str) -> Feature:
    watched = WATCHED_SIGNAL.fullmatch(name)
    return Feature(f"The column {watched[1]}", "", 1e-6, 0) if watched else (ARRAY | OWN)[name]


def harmless_side(name: str) -> int:
    """A steadier signal foretells nothing, nor does a cooler or a more efficient inverter."""
    return {"efficiency": 1, "temp_excess": -1}.get(name, -(feature(name).unit == "swing"))


def measured(readings: Readings, least_days: int) -> list[str]:
    """The features that these readings have on so many days, or on half of a shorter history."""
    watched = sorted(name for name in readings.signals if WATCHED_SIGNAL.fullmatch(name))
    possible = {*readings.signals, "efficiency", "string_imbalance"}.difference(FROM_EXPECTATION)
    names = [name for name in [*OWN, *watched] if name in possible]
    days = {
        name: readings.day_sums(~np.isnan(_value(readings, name))).any(axis=1).sum()
        for name in names
    }
    least = min(least_days, max(len(readings.days) / 2, 1))
    return [*FROM_EXPECTATION, *(name for name in names if days[name] >= least)]


def needed_intervals(readings: Readings) -> np.ndarray:
    """The intervals that can have a residual, those next to them, and the first of every day."""
    some = (_steady(readings) | ~np.isnan(readings.values("power_ratio"))).any(axis=1)
    needed = some | np.roll(some, 1) | np.roll(some, -1)
    needed[readings.day_starts] = True
    return needed


def fit_lines(readings: Readings, names: Sequence[str], nominal: np.ndarray) -> np.ndarray:
    """Inverters by features by terms; NaN where there is nothing to fit."""
    lines = np.full((nominal.shape[1], len(names), TERMS), np.nan)
    nominal, terms = nominal & _steady(readings), _terms(readings, names)
    for place, name in enumerate(names):
        if name in FROM_EXPECTATION:
            continue
        value, own = _value(readings, name), _for(name, terms)
        known = nominal & ~np.isnan(value)
        for column in range(nominal.shape[1]):
            rows = np.flatnonzero(known[:, column])
            rows = rows[:: len(rows) // _MOST_FITTED + 1]
            line = fit_inverter(own, value, rows, column)
            lines[column, place] = np.nan if line is None else line
    return lines


def residuals(readings: Readings, names: Sequence[str], lines: np.ndarray) -> np.ndarray:
    """Intervals by inverters by features."""
    steady, terms, found = _steady(readings), _terms(readings, names), []
    grid_voltage: np.ndarray | float = np.nan
    for place, name in enumerate(names):
        if name in FROM_EXPECTATION:
            own = readings.values(name) - (name in ARRAY)
            if name == "temp_excess":
                # Hot peers or a cool room make it seem cold, which foretells no failure.
                alone = readings.values("temp_inverter") - readings.values("model_temp")
                own = np.where(own < 0, np.maximum(own, alone.clip(max=0)) / 3, own)
            found.append(own if name == "power_ratio" else np.where(steady, own, np.nan))
            continue
        usual = apply_lines(lines[:, place], _for(name, terms))
        own = np.where(steady, _value(readings, name) - usual, np.nan)
        # With itself in the median, one faulty inverter of three moves neither of the others.
        shared = (~np.isnan(own)).sum(axis=1, keepdims=True) >= 3
        alone = own + np.nan if name in _NEED_PEERS else own
        if name == "voltage_ac":
            grid_voltage = own
        elif name == "current_ac":
            alone = own + grid_voltage  # At a given power, it mirrors the voltage.
        found.append(np.where(shared, own - median(own, axis=1)[:, None], alone))
    return np.stack(np.broadcast_arrays(*found), axis=-1, dtype=float)


def moved(values: Mapping[str, float]) -> dict[str, float]:
    """From a day's scores: how far the inverter's own signals have moved, the furthest first."""
    far = {
        name.removesuffix("_departure"): abs(value)
        for name, value in values.items()
        if name.endswith("_departure") and name.removesuffix("_departure") not in ARRAY
    }
    names = sorted((name for name in far if far[name] > 0), key=lambda name: -far[name])
    named = [name for name in names if far[name] >= min(1, far[names[0]])][:3]
    return {name: float(values[f"{name}_shift"]) for name in named}


def describe(name: str, values: Mapping[str, float]) -> str:
    """From a day's scores. A median that hardly moved shows that it comes and goes."""
    shift = values[f"{name}_shift"]
    title, unit, *_ = feature(name)
    side = ("high" if shift > 0 else "low") + " at times" * bool(
        values[f"{name}_offset"] / shift < 0.5
    )
    if unit == "swing":
        return f"{title} varies {np.exp(shift):.1f} times as much as usual within an interval"
    if unit == "log":
        return f"{title} is {abs(np.expm1(shift)):.1%} {side}"
    return f"{title} is {abs(shift):.2g} {unit}".strip() + f" {side}"


def _value(readings: Readings, name: str) -> np.ndarray:
    values = readings.values
    if name == "efficiency":
        return log(
            divide(np.where(values("hybrid"), np.nan, values("power_ac")), dc_power(readings))
        )
    if name == "string_imbalance":
        return _string_imbalance(readings)
    if name.startswith("spread_"):
        signal = name.removeprefix("spread_")
        spread = values(name) if signal == "temp_inverter" else divide(values(name), values(signal))
        return log(spread + _QUIET.get(signal, 0.01))
    value = np.abs(values(name)) if name == "power_factor" else values(name)
    return log(value) if feature(name).unit == "log" else value


def _string_imbalance(readings: Readings) -> np.ndarray:
    names = [
        n for n in readings.signals if (m := STRING_SIGNAL.fullmatch(n)) and m[1] == "current_dc"
    ]
    if len(names) < 2:
        return readings.values("string_imbalance")
    currents = np.stack([readings.values(name) for name in names])
    mean = divide(np.nansum(currents, axis=0), (currents > 0).sum(axis=0))
    apart = np.where(currents > 0, np.abs(currents - mean), 0).sum(axis=0)
    return 100 * divide(apart, np.nansum(currents, axis=0))


def _steady(readings: Readings) -> np.ndarray:
    """Where the inverter tracks its array freely: loaded, and not shaded, clipped or held back."""
    power, model = readings.values("pv_power"), readings.values("model_power")
    unfit = ~np.isnan(model) & np.isnan(readings.values("scatter"))
    unfit |= readings.values("clipped") | (power < _HELD_BACK * model)
    unfit |= status.says_held_back(readings) | (readings.values("stopped_share") > 0)
    unfit |= power > dc_power(readings)  # Its DC meter has dropped a sample.
    return (power > _LEAST_LOAD * ratings(readings.plant)) & ~unfit


def _terms(readings: Readings, names: Sequence[str]) -> Terms:
    """Empty unless a feature has a line. The last two say how unsteady power and sky were."""
    if set(names) <= set(FROM_EXPECTATION):
        return []
    load = (readings.values("pv_power") / ratings(readings.plant)).clip(0.02)
    air = readings.values("air")
    cells = np.where(
        np.isnan(readings.values("light")),
        np.nan_to_num(air, nan=20) + 30 * load,
        readings.values("temp_cell"),
    )
    flicker = _value(readings, "spread_power_ac")
    change = np.abs(readings.change(np.log(load)))
    sky = median_of_others(flicker)
    sky = np.where(
        np.isnan(sky),
        np.log(np.nan_to_num(np.fmax(change, np.roll(change, -1, axis=0))) + 0.01),
        sky,
    )
    height = np.sin(np.radians(readings.elevation[:, None]))
    terms = (1.0, load, load**2, np.log(load), (cells - 25) / 25, height, flicker, sky)
    return np.broadcast_arrays(*terms)


def _for(name: str, terms: Terms) -> Terms:
    """The power's own variation explains that of the other signals, but not itself."""
    if name == "spread_power_ac":
        return [*terms[:-2], np.zeros(terms[0].shape), terms[-1]]
    return terms
