"""Each inverter-day's intervals in a few bytes, so that any time can be excluded after the scan.

A profile is the number of the first interval with the sun up, and four bytes for each interval
until sunset: its state, its irradiance, and the expected and the measured power on one scale.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from heliowatch.detectors.days import day_slices
from heliowatch.domain.contract import IRRADIANCE_STEP, MIN_IRRADIANCE
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.upgrade.day_totals import even_day

INTERVALS = 100
"""Of the longest day, when the clocks go back."""
_SENSED = 8
"""Added to the state where the interval counts for the performance ratio."""
_UNKNOWN = _FULL = 255


class State(IntEnum):
    NONE = 0
    """No production is expected: the sun is low, or the array is in its usual shade."""
    PRODUCING = 1
    PLANNED = 2
    STOPPED = 3
    IDLE = 4
    MISSING = 5


DUE_STATES = list(State)[1:]


class Marks(NamedTuple):
    """The inverter-days of which only a part counts. Masks are those days by `INTERVALS`."""

    rows: np.ndarray
    excluded: np.ndarray
    grid_outage: np.ndarray
    """Where the logbook has one."""
    min_irradiance: np.ndarray
    """The contract's, or NaN."""
    noon: np.ndarray
    """In intervals since midnight."""
    profiles: Sequence[bytes | None]
    """None for a day that an earlier release scanned."""


def pack(
    readings: Readings,
    state: np.ndarray,
    sensed: np.ndarray,
    irradiance: np.ndarray,
    expected: np.ndarray,
    power: np.ndarray,
) -> list[bytes]:
    """From intervals by inverters to a profile for each day and inverter."""
    levels = np.nan_to_num((irradiance // IRRADIANCE_STEP).clip(0, _UNKNOWN - 1), nan=_UNKNOWN)
    powers = np.nan_to_num([np.where(np.isnan(expected), power, expected), power]).clip(0)
    packed = []
    for day in day_slices(readings):
        scaled = np.round(_FULL * powers[:, day] / powers[:, day].max(axis=(0, 1)).clip(1e-9))
        table = np.array([state[day] + _SENSED * sensed[day], levels[day], *scaled], np.uint8).T
        daytime = np.flatnonzero(readings.elevation[day] > 0)
        first, last = daytime[[0, -1]] if len(daytime) else (0, -1)
        packed += [bytes([first]) + one[first : last + 1].tobytes() for one in table]
    return packed


def counted_parts(hours: np.ndarray, marks: Marks) -> dict[str, np.ndarray]:
    """What counts of each inverter-day, whose `hours` are by `DUE_STATES`.

    | `hours` | Those that count, without the stops in a logged grid outage |
    | `grid_hours`, `excluded_hours` | Those stops, and the hours within exclusions |
    | `stops`, `grid_stops` | The shares of the energy lost to stops that fall in the first two |
    | `expected`, `missing`, `planned` | The share of such expected energy that counts |
    | `shortfall`, `insolation`, `production` | The same of these |
    """
    shares = ("stops", "expected", "missing", "planned", "shortfall", "insolation", "production")
    parts = {name: np.ones(hours.shape[1]) for name in shares} | {"hours": hours.copy()}
    parts |= {n: np.zeros(hours.shape[1]) for n in ("grid_hours", "excluded_hours", "grid_stops")}
    if len(marks.rows):
        for name, values in _of_marked(hours[:, marks.rows], marks).items():
            parts[name][..., marks.rows] = values
    return parts


def _of_marked(hours: np.ndarray, marks: Marks) -> dict[str, np.ndarray]:
    flags, level, expected, power = _unpack(hours, marks)
    state, sensed = flags % _SENSED, flags >= _SENSED

    def bright(default: int) -> np.ndarray:
        least = np.nan_to_num(marks.min_irradiance, nan=default) // IRRADIANCE_STEP
        return level >= least.astype(np.uint8)[:, None]

    due, kept = (state > 0) & bright(MIN_IRRADIANCE), ~marks.excluded & bright(0)
    stopped = state >= State.STOPPED.value
    grid = kept & stopped & marks.grid_outage
    rest = kept & ~grid

    def share(weights: np.ndarray, chosen: np.ndarray, among: np.ndarray = due) -> np.ndarray:
        """By time among the intervals `among`, where the weights are all zero."""
        part, whole = _sums(weights * chosen), _sums(weights)
        found, empty = part / whole.clip(1), whole == 0
        found[empty] = _sums(chosen[empty] & among[empty]) / _sums(among[empty]).clip(1)
        return found

    daytime = (flags | level) > 0
    return {
        "hours": INTERVAL_HOURS
        * np.array([_sums(due & rest & (state == n.value)) for n in DUE_STATES]),
        "grid_hours": INTERVAL_HOURS * _sums(due & grid),
        "excluded_hours": INTERVAL_HOURS * _sums(due & marks.excluded),
        "stops": share(expected * stopped, rest),
        "grid_stops": share(expected * stopped, grid),
        "expected": share(expected, kept, daytime),
        "missing": share(expected * (state == State.MISSING.value), kept),
        "planned": share(expected * (state == State.PLANNED.value), kept),
        "shortfall": share(np.maximum(expected, power) - power, kept),
        "insolation": share((2 * level.astype(np.uint16) + 1) * sensed, kept, daytime),
        "production": share(power * sensed, kept, daytime),
    }


def _sums(values: np.ndarray) -> np.ndarray:
    """Of each row. No sum of a day's bytes or levels exceeds 16 bits, which is quickest."""
    return np.einsum("ij->i", values, dtype=np.uint16)


def _unpack(hours: np.ndarray, marks: Marks) -> np.ndarray:
    """The four bytes, each as inverter-days by `INTERVALS`."""
    whole = (bytes(4 * one[0]) + one[1:] if one else b"" for one in marks.profiles)
    joined = b"".join(one.ljust(4 * INTERVALS, b"\0") for one in whole)
    table = np.frombuffer(joined, np.uint8).reshape(-1, INTERVALS, 4).transpose(2, 0, 1).copy()
    old = np.array([one is None for one in marks.profiles])
    if old.any():
        marked = (marks.excluded | marks.grid_outage)[old]
        state, due = even_day(hours[:, old], marks.noon[old], marked)
        bright = (_UNKNOWN - 1) * due
        table[:, old] = state + _SENSED * due, bright, bright, bright * (state == State.PRODUCING)
    return table
