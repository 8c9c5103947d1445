"""A table's columns as each device's signals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd

from heliowatch.domain.signals import LIMIT_PERCENT, SIGNALS, STATUS, is_auxiliary
from heliowatch.ingest import energy, limits
from heliowatch.ingest.derive import Signals, imbalance, with_totals
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.auxiliary import LINE_VOLTAGE
from heliowatch.ingest.headers.components import box_signal
from heliowatch.ingest.headers.meanings import DAILY, LIFETIME, METER
from heliowatch.ingest.headers.words import fold, tidy
from heliowatch.ingest.tables.rows import Rows
from heliowatch.ingest.tables.values import Column
from heliowatch.ingest.timestamps.steps import DAY, HOUR, find_steps
from heliowatch.ingest.vendors.profile import Profile
from heliowatch.util.robust import median

UNNAMED, UNNAMED_SENSOR = "inverter", "weather"
WHEN = ("wall", "offset", "step")


def split_devices(
    rows: Rows, columns: list[Column], at_end: bool, profile: Profile, losses: list[str]
) -> tuple[pd.DataFrame, list[Column]]:
    """The samples as `Sheet` holds them, and the energy columns that were used."""
    device, wall, offset = (part[~rows.repeat] for part in (rows.device, rows.wall, rows.offset))
    moment = wall - np.nan_to_num(offset).astype(np.int64)
    steps = find_steps(moment, device, at_end)
    side_by_side: dict[str, list[Column]] = defaultdict(list)
    spellings: dict[str, str] = {}
    boxes = [] if any(rows.devices) else _of_boxes(columns)
    for column in [*_with_owners(columns), *boxes]:
        name = column.meaning.device
        side_by_side[spellings.setdefault(fold(name), tidy(name))].append(column)
    edges = [0, *np.flatnonzero(np.diff(device)) + 1, len(device)] if len(device) else []
    found: dict[str, Signals] = {}
    energies, jumps = [], []
    limits.check_devices(len(edges) * len(side_by_side))
    for part in map(slice, edges, edges[1:]):
        for name, all_rows in side_by_side.items():
            own = [replace(column, values=column.values[part]) for column in all_rows]
            step = steps[part]
            if len(side_by_side) > 1:
                step = _own_step(own, moment[part], step, at_end)
            clock = energy.Clock(wall[part], moment[part], step, at_end)
            signals = with_totals(_combine(own))
            power = signals.get("power_ac", np.full(len(step), np.nan))
            lacking = np.isnan(power).all() or profile.counter_fills_power
            counted = _energies(own, clock)
            if best := lacking and _best_for_power(counted):
                signals["power_ac"] = np.where(np.isnan(power), _power(best, clock), power)
                energies.append(best)
                jumps += _jumps(best, clock)
            if counter := _best_counter(counted):
                signals["energy_counter"] = energy.readings(counter.values, clock)
                spare = replace(counter, meaning=replace(counter.meaning, spare=True))
                energies += [spare] * (counter is not best)
            signals = {signal: v for signal, v in signals.items() if not pd.isna(v).all()}
            if signals:
                measured = [signal for signal in signals if not is_auxiliary(signal)]
                weather = {s in SIGNALS and SIGNALS[s].weather for s in measured} == {True}
                name = rows.devices[device[part][0]] or name or (UNNAMED, UNNAMED_SENSOR)[weather]
                when = {"wall": wall[part], "offset": offset[part], "step": step}
                found[name] = found.get(name, {}) | when | signals
    losses += jumps[:1]
    return _as_frame(found), energies


def _as_frame(found: dict[str, Signals]) -> pd.DataFrame:
    devices = sorted(found)
    parts = [found[device] | {"filled": _filled(found[device])} for device in devices]
    sizes, names = [len(part["wall"]) for part in parts], {name for part in parts for name in part}
    limits.check_spread(sum(sizes), len(names), int(np.dot(sizes, [*map(len, parts)])))
    blanks = [np.full(size, np.nan) for size in sizes]
    columns = {n: np.concatenate([*map(dict.get, parts, repeat(n), blanks)]) for n in names}
    return pd.DataFrame(columns | {"device": pd.array(devices, "str").repeat(sizes)}, copy=False)


def _filled(signals: Signals) -> np.ndarray:
    """The rows with a value. A counter's outermost readings only bound the intervals between."""
    known = {name: ~pd.isna(values) for name, values in signals.items() if name not in WHEN}
    if "energy_counter" in known:
        known["energy_counter"][[0, -1]] = False
    return np.logical_or.reduce([*known.values()])


def _with_owners(columns: list[Column]) -> list[Column]:
    """Beside named inverters, a state that names none is the only one's, or else the grid's."""
    outputs = (c.meaning for c in columns if c.meaning.signal.startswith(("power_ac", "energy")))
    inverters = sorted({meaning.device for meaning in outputs})
    if not inverters or "" in inverters:
        return columns
    own = {(column.meaning.device, column.meaning.signal) for column in columns}
    owned = []
    for column in columns:
        meaning = column.meaning
        if meaning.device or not meaning.is_auxiliary:
            owned.append(column)
        elif len(inverters) == 1 or meaning.signal.startswith(
            (LIMIT_PERCENT, "frequency", "watch")
        ):
            lacking = [name for name in inverters if (name, meaning.signal) not in own]
            owned += [replace(column, meaning=replace(meaning, device=name)) for name in lacking]
    return owned


def _of_boxes(columns: list[Column]) -> Iterator[Column]:
    """Beside an inverter's other columns, a combiner box's are its inputs, and the box's own."""
    for column in columns:
        if column.meaning.signal.startswith("current_dc_") and (own := box_signal(column.header)):
            signal, box = own
            named = fold(box).startswith(fold(column.meaning.device))
            device = box if named else f"{column.meaning.device} {box}"
            yield replace(column, meaning=replace(column.meaning, signal=signal, device=device))


def _own_step(
    columns: list[Column], moment: np.ndarray, shared: np.ndarray, at_end: bool
) -> np.ndarray:
    """Side by side, a device with a longer step leaves the rows between empty."""
    columns = [column for column in columns if not column.meaning.is_auxiliary] or columns
    rows = np.flatnonzero(np.logical_or.reduce([~np.isnan(column.values) for column in columns]))
    if not 8 <= len(rows) < len(moment):
        return shared
    step = shared.copy()
    step[rows] = find_steps(moment[rows], np.zeros(len(rows), int), at_end)
    return step


def _combine(columns: list[Column]) -> Signals:
    """Phases, and sensors of one kind, give their middle value."""
    alike = defaultdict(list)
    for column in columns:
        if not column.meaning.is_energy:
            alike[column.meaning.signal].append(column)
    combined = {}
    lines = alike.pop(LINE_VOLTAGE, [])
    for signal, others in (("voltage_ac", lines), ("current_ac", [])):
        phases = _phases(alike.get(signal, [])) or _phases(others)
        if phases:
            combined[f"{signal}_imbalance"] = imbalance(phases)
    if statuses := alike.pop(STATUS, []):
        status = max(statuses, key=lambda column: np.isfinite(column.values).any())
        codes = np.nan_to_num(status.values, nan=-1).astype(int)
        combined[STATUS] = np.array([*status.labels, None], object)[codes]
    for signal, same in alike.items():
        best = min(column.meaning.rank for column in same)
        found = [column.values for column in same if column.meaning.rank == best]
        # A one-phase inverter reports zero for the other two.
        live = [one for one in found if len(found) == 1 or (np.abs(one) > 0).any()] or found
        combined[signal] = median(np.column_stack(live), axis=1) if live[1:] else live[0]
    return combined


def _phases(columns: list[Column]) -> list[np.ndarray]:
    """Nothing unless two or three phases are live: a one-phase inverter has no imbalance."""
    if len(columns) > 3:
        columns = [column for column in columns if column.meaning.rank][-3:]
    elif len({column.meaning.rank for column in columns}) > 1 and len(columns) < 3:
        return []
    found = [column.values for column in columns if not np.isnan(column.values).all()]
    return found if sum((np.abs(values) > 0).any() for values in found) > 1 else []


def _energies(columns: list[Column], clock: energy.Clock) -> list[Column]:
    """The energy columns that have values, each with its kind settled."""
    return [
        replace(column, meaning=replace(column.meaning, signal=_kind(column, clock)))
        for column in columns
        if column.meaning.is_energy and not np.isnan(column.values).all()
    ]


def _best_counter(energies: list[Column]) -> Column | None:
    """A lifetime counter before one that begins again: it also spans a gap of days."""
    counters = [
        c for c in energies if c.meaning.signal == "energy_counter" and (c.values > 0).any()
    ]
    return min(counters, key=lambda c: c.meaning.rank % METER or LIFETIME + 0.5, default=None)


def _best_for_power(energies: list[Column]) -> Column | None:
    def demerit(column: Column) -> tuple[bool, bool, int]:
        is_counter = column.meaning.signal == "energy_counter"
        return not (column.values > 0).any(), is_counter, column.meaning.rank

    return min((c for c in energies if not c.meaning.spare), key=demerit, default=None)


def _kind(column: Column, clock: energy.Clock) -> str:
    if column.meaning.signal != "energy":
        return column.meaning.signal
    wording = column.meaning.rank % METER
    if clock.step[0] >= DAY and wording == DAILY:
        return "energy_interval"
    seen = energy.is_counter(column.values, clock.wall)
    return "energy_counter" if (wording > 0 if seen is None else seen) else "energy_interval"


def _jumps(column: Column, clock: energy.Clock) -> list[str]:
    if column.meaning.signal != "energy_counter":
        return []
    if not len(rows := energy.jump_rows(column.values, clock)):
        return []
    return [
        f"The counter {column.header!r} falls or leaps {len(rows)} time(s), first at "
        f"{clock.wall[rows[0]].astype('datetime64[s]')}. The jumps are not read as energy. A total "
        "that omits sleeping inverters does this: export each inverter's own values."
    ]


def _power(column: Column, clock: energy.Clock) -> np.ndarray:
    if np.isnan(clock.step).all():
        raise NoSamples("has energy for one time only, so its interval is not known yet.")
    if column.meaning.signal == "energy_counter":
        return energy.from_counter(column.values, clock)
    return column.values * HOUR / clock.step
