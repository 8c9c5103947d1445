"""Where an inverter reports each string or tracker input, they name the one at fault."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, duration, kwh
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.record import Evidence, Shape, severity_of
from heliowatch.diagnosis.memory import Case, Past, Symptom
from heliowatch.domain.signals import STRING_SIGNAL
from heliowatch.util.robust import divide, median, quantile

PREFIX = "string "
_DAYS_TO_LEARN = 8
_THROTTLED, _VOLTAGE_RISE = 0.75, 1.02


class Failed(NamedTuple):
    usual: dict[str, float]
    """By the figure's name, what those strings gave before."""
    since: date
    share: float
    """Of the inverter's production."""


def measure(day: Day, usable: np.ndarray, column: int) -> dict[str, float]:
    """Each string's output at 1000 W/m² in its better hours, since shade takes only some.

    In amperes, weighted by its voltage against the others' where that is exported.
    """
    light, overall = day.light[:, column], day.readings.values("voltage_dc")[:, column]
    slots = usable[:, column] & (light > 200)
    outputs = {}
    for name, current, voltage in _inputs(day, column) if slots.sum() >= 8 else ():
        output = current.clip(0) * np.nan_to_num(divide(voltage, overall), nan=1.0)
        outputs[PREFIX + name] = float(quantile(1000 * output[slots] / light[slots], 0.75))
    return outputs


def newly_failed(past: Past, known: set[str]) -> Failed | None:
    """The strings that have carried far less than usual on the last two days measured."""
    names = [name for name in past.names if name.startswith(PREFIX) and name not in known]
    if len(names) < 2 or np.isnan(past[names[0]][-1]):
        return None
    table = np.column_stack([past[name] for name in names])
    measured = ~np.isnan(table).all(axis=1)
    table, days = table[measured][-30:], past["day"][measured][-30:]
    if len(table) < _DAYS_TO_LEARN + 2:
        return None
    usual = median(table[:-2])
    # An input that never carried current has nothing connected to it.
    least = 0.2 * np.nanmean(usual)
    shares = divide(table, np.where(usual > least, usual, np.nan))
    # What lowers all strings alike is not one string's fault.
    common = quantile(shares, 0.75, axis=1).clip(0.1, 1)[:, None]
    low = shares / common < limit.STRING_FAILED
    failed, change = low[-2:].all(axis=0), table[-1] / common[-1] - usual
    # What one input lost another gained, if the strings were only moved.
    if not failed.any() or change[change > least].sum() > -change[failed].sum() / 2:
        return None
    since = days[days > days[~low[:, failed].any(axis=1)].max(initial=0)][0]
    before = {
        name: float(value) for name, value, hit in zip(names, usual, failed, strict=True) if hit
    }
    return Failed(before, to_date(since), float(-change[failed].sum() / np.nansum(usual)))


def are_repaired(past: Past, usual: Mapping[str, float]) -> bool | None:
    """None if today did not measure them."""
    shares = [past[name][-1] / value for name, value in usual.items() if name.startswith(PREFIX)]
    return None if np.isnan(shares).all() else bool(np.nanmin(shares) > limit.STRING_REPAIRED)


def throttled_inputs(day: Day, column: int, case: Case | None) -> Evidence | None:
    """Inputs whose current sags in the best sun while their voltage rises.

    Heat would lower the voltage, and shade would not spare both the morning and the afternoon.
    """
    power = np.where(day.producing[:, column], day.power[:, column], np.nan)
    light = np.where(np.isnan(day.light[:, column]), power, day.light[:, column])
    clear = day.readings.values("clear_light")[:, column] / day.readings.values("clear_light")[
        :, column
    ].max(initial=1)
    noon, early = clear > 0.85, np.arange(len(clear)) < clear.argmax()
    sides = [(clear > 0.35) & (clear < 0.6) & (early == half) for half in (True, False)]
    names, lost = [], 0.0
    if quantile(power[noon], 0.25) > 0.4 * day.ratings[column]:
        for name, current, voltage in _inputs(day, column):
            ratio = divide(current, light)
            free = min(median(ratio[side]) for side in sides)
            rise = median(voltage[noon]) / max(*(median(voltage[side]) for side in sides), 1)
            if median(ratio[noon]) < _THROTTLED * free and rise > _VOLTAGE_RISE:
                names.append(name)
                lost += float(kwh(((free * light - current) * voltage / 1000)[noon]))
    if (
        not names
        or len(names) == len([*_inputs(day, column)])
        or lost < limit.FLAT_DIP_HOURS * day.scale * day.ratings[column]
    ):
        return None
    share = lost / (lost + day.energy[column])
    return Evidence(
        day.ids[column],
        Symptom.LIMIT,
        case=case,
        summary=f"inputs throttled for {duration(noon.sum())}",
        facts=(f"Current was low and voltage high {day.clock(noon)} on input {', '.join(names)}.",),
        severity=max(2, severity_of(share)),
        share=share,
        lost={day.ids[column]: lost},
        shape=Shape(held=True, shoulders=True, around_noon=True),
        strings=tuple(names),
    )


def _inputs(day: Day, column: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each input's name, current and voltage."""
    for signal in day.readings.signals:
        match = STRING_SIGNAL.fullmatch(signal)
        if match and match[1] == "current_dc":
            current = day.readings.values(signal)[:, column]
            if not np.isnan(current).all():
                yield match[2], current, day.readings.values(f"voltage_dc_{match[2]}")[:, column]
