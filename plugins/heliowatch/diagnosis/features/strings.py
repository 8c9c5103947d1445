"""Where an inverter reports each string or MPPT input, they name the one at fault."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only
from heliowatch.diagnosis.features.over_days.course import to_date
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.domain.signals import STRING_SIGNAL
from heliowatch.util.robust import divide, median, quantile

_PREFIX = "string "
_BRIGHT, _LEAST_INTERVALS = 200, 8
_DAYS_TO_LEARN, _MONTH = 8, 30
_FAILED, _REPAIRED, _CONNECTED = 0.6, 0.8, 0.2
"""A string's current as a share of its usual one, and of the other strings'."""
_NOON, _SIDES, _LOADED = 0.85, (0.35, 0.6), 0.4
_VOLTAGE_RISE = 1.02


class Failed(NamedTuple):
    usual: dict[str, float]
    """By name, what those strings gave before."""
    since: date
    share: float
    """Of the inverter's production."""


class Throttled(NamedTuple):
    names: tuple[str, ...]
    intervals: np.ndarray
    lost_kwh: float


def measure(day: Day, usable: np.ndarray, column: int) -> dict[str, float]:
    """Each string's output at 1000 W/m² in its better hours, since shade takes only some.

    In amperes, weighted by its voltage against the others' where that is exported.
    """
    irradiance, overall = day.irradiance[:, column], day.readings.values("voltage_dc")[:, column]
    rows = usable[:, column] & (irradiance > _BRIGHT)
    outputs = {}
    for name, current, voltage in _inputs(day, column) if rows.sum() >= _LEAST_INTERVALS else ():
        output = current.clip(0) * np.nan_to_num(divide(voltage, overall), nan=1.0)
        outputs[_PREFIX + name] = float(
            quantile(1000 * output[rows] / irradiance[rows], limit.MOST)
        )
    return outputs


def figures_of(names: Mapping[str, float]) -> list[str]:
    return [_PREFIX + name for name in names]


def newly_failed(past: Past, known: set[str]) -> Failed | None:
    """The strings that have carried far less than usual on the last two days measured."""
    names = [name.removeprefix(_PREFIX) for name in past.names if name.startswith(_PREFIX)]
    names = [name for name in names if name not in known]
    if len(names) < 2 or np.isnan(past[_PREFIX + names[0]][-1]):
        return None
    table = past.columns([_PREFIX + name for name in names])
    measured = ~np.isnan(table).all(axis=1)
    table, days = table[measured][-_MONTH:], past["day"][measured][-_MONTH:]
    if len(table) < _DAYS_TO_LEARN + 2:
        return None
    usual = median(table[:-2])
    least = _CONNECTED * np.nanmean(usual)
    shares = divide(table, only(usual > least, usual))
    # What lowers all strings alike is not one string's fault.
    common = quantile(shares, limit.MOST, axis=1).clip(_CONNECTED, 1)[:, None]
    low = shares / common < _FAILED
    failed, change = low[-2:].all(axis=0), table[-1] / common[-1] - usual
    # What one input lost another gained, if the strings were only moved.
    if not failed.any() or change[change > least].sum() > -change[failed].sum() / 2:
        return None
    since = days[days > days[~low[:, failed].any(axis=1)].max(initial=0)][0]
    before = {names[at]: float(usual[at]) for at in np.flatnonzero(failed)}
    return Failed(before, to_date(since), float(-change[failed].sum() / np.nansum(usual)))


def are_repaired(past: Past, usual: Mapping[str, float]) -> bool | None:
    """None if today did not measure them."""
    shares = [past[_PREFIX + name][-1] / value for name, value in usual.items()]
    return None if np.isnan(shares).all() else bool(np.nanmin(shares) > _REPAIRED)


def throttled(day: Day, column: int) -> Throttled | None:
    """Some of its inputs, whose current sags in the best sun while their voltage rises.

    Heat would lower the voltage, and shade would not spare both the morning and the afternoon.
    """
    inputs = [*_inputs(day, column)]
    if not inputs:
        return None
    power, irradiance = only(day.producing, day.power)[:, column], day.irradiance[:, column]
    irradiance = np.where(np.isnan(irradiance), power, irradiance)
    clear = day.readings.values("clear_irradiance")[:, column]
    clear = clear / clear.max(initial=1)
    noon, early = clear > _NOON, np.arange(len(clear)) < clear.argmax()
    sides = [(clear > _SIDES[0]) & (clear < _SIDES[1]) & (early == half) for half in (True, False)]
    if not quantile(power[noon], 1 - limit.MOST) > _LOADED * day.ratings[column]:
        return None
    names, lost = [], 0.0
    for name, current, voltage in inputs:
        ratio = divide(current, irradiance)
        free = min(median(ratio[side]) for side in sides)
        rise = median(voltage[noon]) / max(*(median(voltage[side]) for side in sides), 1)
        if median(ratio[noon]) < limit.MOST * free and rise > _VOLTAGE_RISE:
            names.append(name)
            lost += float(kwh(((free * irradiance - current) * voltage / 1000)[noon]))
    return Throttled(tuple(names), noon, lost) if 0 < len(names) < len(inputs) else None


def _inputs(day: Day, column: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each input's name, current and voltage."""
    for signal in day.readings.signals:
        match = STRING_SIGNAL.fullmatch(signal)
        if match and match[1] == "current_dc":
            current = day.readings.values(signal)[:, column]
            if not np.isnan(current).all():
                yield match[2], current, day.readings.values(f"voltage_dc_{match[2]}")[:, column]
