"""A table's columns as each device's signals."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from heliowatch.domain.signals import SIGNALS
from heliowatch.ingest import energy, times
from heliowatch.ingest.derive import Signals, with_totals
from heliowatch.ingest.headers import DAILY, METER
from heliowatch.ingest.profile import Profile
from heliowatch.ingest.rows import Rows
from heliowatch.ingest.values import Column
from heliowatch.ingest.words import fold, tidy
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.robust import median

UNNAMED, UNNAMED_SENSOR = "inverter", "weather"


def split_devices(
    rows: Rows, columns: list[Column], at_end: bool, profile: Profile
) -> tuple[dict[str, Signals], list[Column]]:
    """Each device's times and signals; and the energy columns that power was made of."""
    device, wall, offset = (part[~rows.repeat] for part in (rows.device, rows.wall, rows.offset))
    moment = wall - np.nan_to_num(offset).astype(np.int64)
    steps = times.steps(moment, device, at_end)
    side_by_side: dict[str, list[Column]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for column in columns:
        name = column.meaning.device
        side_by_side[spellings.setdefault(fold(name), tidy(name))].append(column)
    edges = [0, *np.flatnonzero(np.diff(device)) + 1, len(device)] if len(device) else []
    found: dict[str, Signals] = {}
    energies = []
    for part in map(slice, edges, edges[1:]):
        for name, all_rows in side_by_side.items():
            own = [column.take(part) for column in all_rows]
            step = steps[part]
            if len(side_by_side) > 1:
                step = _own_step(own, moment[part], step, at_end)
            clock = energy.Clock(wall[part], moment[part], step, at_end)
            signals = with_totals(_combine(own))
            power = signals.get("power_ac", np.full(len(step), np.nan))
            lacking = np.isnan(power).all() or profile.counter_fills_power
            if lacking and (best := _energy(own, clock)):
                signals["power_ac"] = np.where(np.isnan(power), _power(best, clock), power)
                energies.append(best)
            signals = {signal: v for signal, v in signals.items() if not np.isnan(v).all()}
            if signals:
                weather = all(s in SIGNALS and SIGNALS[s].weather for s in signals)
                name = rows.devices[device[part][0]] or name or (UNNAMED, UNNAMED_SENSOR)[weather]
                when = {"wall": wall[part], "offset": offset[part], "step": step}
                found[name] = found.get(name, {}) | when | signals
    return found, energies


def _own_step(
    columns: list[Column], moment: np.ndarray, shared: np.ndarray, at_end: bool
) -> np.ndarray:
    """Side by side, a device with a longer step leaves the rows between empty."""
    rows = np.flatnonzero(np.logical_or.reduce([~np.isnan(column.values) for column in columns]))
    if not 8 <= len(rows) < len(moment):
        return shared
    step = shared.copy()
    step[rows] = times.steps(moment[rows], np.zeros(len(rows), int), at_end)
    return step


def _combine(columns: list[Column]) -> Signals:
    """Phases, and sensors of one kind, give their middle value."""
    alike = defaultdict(list)
    for column in columns:
        if "energy" not in column.meaning.signal:
            alike[column.meaning.signal].append(column.values)
    combined = {}
    for signal, found in alike.items():
        # A one-phase inverter reports zero for the other two.
        live = [values for values in found if (np.abs(values) > 0).any()] or found
        combined[signal] = median(np.column_stack(live), axis=1) if live[1:] else live[0]
    return combined


def _energy(columns: list[Column], clock: energy.Clock) -> Column | None:
    """The best energy column, with its kind settled."""
    found = [
        replace(column, meaning=replace(column.meaning, signal=_kind(column, clock)))
        for column in columns
        if "energy" in column.meaning.signal and not np.isnan(column.values).all()
    ]

    def demerit(column: Column) -> tuple[bool, bool, int]:
        is_counter = column.meaning.signal == "energy_counter"
        return not (column.values > 0).any(), is_counter, column.meaning.rank

    return min(found, key=demerit, default=None)


def _kind(column: Column, clock: energy.Clock) -> str:
    if column.meaning.signal != "energy":
        return column.meaning.signal
    wording = column.meaning.rank % METER
    if clock.step[0] >= times.DAY and wording == DAILY:
        return "energy_interval"
    seen = energy.is_counter(column.values, clock.wall)
    return "energy_counter" if (wording > 0 if seen is None else seen) else "energy_interval"


def _power(column: Column, clock: energy.Clock) -> np.ndarray:
    if np.isnan(clock.step).all():
        raise HeliowatchError("has energy for one time only, so its interval is not known yet.")
    if column.meaning.signal == "energy_counter":
        return energy.from_counter(column.values, clock)
    return column.values * times.HOUR / clock.step
