"""One table as canonical samples."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliowatch.errors import HeliowatchError
from heliowatch.fleet.sources import Source
from heliowatch.ingest import energy, times
from heliowatch.ingest.derive import Signals, with_totals
from heliowatch.ingest.headers import Meaning
from heliowatch.ingest.keys import find_keys
from heliowatch.ingest.layout import Layout, NoSamples, find_layout
from heliowatch.ingest.numbers import decimal_mark
from heliowatch.ingest.plan import OUTPUT, Plan, Planner
from heliowatch.ingest.rows import Rows, check_undated, find_rows, read_dates
from heliowatch.ingest.table import Table
from heliowatch.ingest.values import check_unreadable, read_values
from heliowatch.robust import median
from heliowatch.signals import SIGNALS

UNNAMED, UNNAMED_SENSOR = "inverter", "weather"


@dataclass
class Sheet:
    """`columns` has each device's `wall`, `offset` and `step` in seconds, and its signals."""

    table: Table
    vendor: str
    at_end: bool
    day_first: bool | None = None
    columns: dict[str, Signals] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was assumed."""
    losses: list[str] = field(default_factory=list)
    """What could not be read."""


def read_table(table: Table, source: Source, day_first: bool | None) -> Sheet:
    """`day_first` is what the source's other files have shown."""
    layout = find_layout(table, source)
    keys = find_keys(layout, source)
    planner = Planner(layout, source, keys.columns, keys.device is not None)
    plan = planner.plan()
    cells = table.cells(layout.start, sorted(keys.columns | set(plan)))
    if not len(cells[keys.date]):
        raise NoSamples("has no whole row of samples. It may still be being written.")
    at_end = (source.stamps or ("end" if keys.at_end else layout.profile.stamps)) == "end"
    fallbacks = {"like its other files": day_first, "as this vendor does": layout.profile.day_first}
    dates, note = read_dates(cells, keys, source, fallbacks, table.name)
    sheet = Sheet(table, layout.profile.name, at_end, None if note else dates.day_first)
    sheet.notes += [*table.notes, *planner.notes, note]
    if sheet.day_first is not None and source.day_first is None:
        sheet.notes.append(f"Read the {'day' if sheet.day_first else 'month'} first (`day_first`).")

    mark, guessed = source.decimal, False
    if mark is None:
        mark, guessed = decimal_mark([cells[column] for column in plan], table.separator)
    if guessed:
        sheet.notes.append(
            f"Took {mark!r} for the decimal mark; it could group thousands (`decimal`)."
        )
    values, dated = {}, ~np.isnat(dates.wall)
    for column, meaning in plan.items():
        numbers, note = read_values(cells[column], meaning, layout.names[column], mark, source)
        values[column] = numbers.values
        sheet.notes.append(note)
        sheet.losses.append(
            check_unreadable(cells[column], numbers, dated, meaning, column, layout)
        )
    measured = np.logical_or.reduce([~np.isnan(column) for column in values.values()])
    sheet.losses.append(check_undated(cells, dates, keys, layout, measured))

    rows = find_rows(cells, dates, keys, source, sheet.notes)
    values = _merge_repeats(
        {n: column[rows.index] for n, column in values.items()}, rows, plan, sheet
    )
    _split_devices(sheet, rows, plan, values, layout)
    sheet.notes += _describe(plan, layout)
    return sheet


def _merge_repeats(
    values: dict[int, np.ndarray], rows: Rows, plan: Plan, sheet: Sheet
) -> dict[int, np.ndarray]:
    """Of rows with one device and time the later wins, value by value."""
    if not rows.repeat.any():
        return values
    grouped = pd.DataFrame(values).groupby(np.cumsum(~rows.repeat))
    last = grouped.last()
    differ = (grouped.first().ne(last) & last.notna()).any(axis=1)
    outputs = any(meaning.signal in OUTPUT for meaning in plan.values())
    mixed = (
        rows.devices == [""] and outputs and rows.repeat.sum() >= max(3, 0.45 * len(rows.repeat))
    )
    if mixed and differ.mean() > 0.25:
        raise HeliowatchError(
            "has several different rows for each time, so it seems to hold several devices. "
            "Name their column in `columns: {device: ...}`."
        )
    sheet.notes.append(
        f"{rows.repeat.sum()} row(s) repeat a device and time, {differ.sum()} with other values; "
        "kept the later."
    )
    return {column: last[column].to_numpy() for column in values}


def _split_devices(
    sheet: Sheet, rows: Rows, plan: Plan, values: dict[int, np.ndarray], layout: Layout
) -> None:
    device, wall, offset = (part[~rows.repeat] for part in (rows.device, rows.wall, rows.offset))
    moment = wall - np.nan_to_num(offset).astype(np.int64)
    step = times.steps(moment, device)
    side_by_side: dict[str, Plan] = defaultdict(dict)
    for column, meaning in plan.items():
        side_by_side[meaning.device][column] = meaning
    edges = [0, *np.flatnonzero(np.diff(device)) + 1, len(device)] if len(device) else []
    for part in map(slice, edges, edges[1:]):
        for name, columns in side_by_side.items():
            own = {column: values[column][part] for column in columns}
            signals = with_totals(_combine(columns, own))
            _add_power(signals, columns, own, moment[part], step[part], sheet, layout)
            signals = {signal: v for signal, v in signals.items() if not np.isnan(v).all()}
            if signals:
                weather = all(s in SIGNALS and SIGNALS[s].weather for s in signals)
                name = (
                    rows.devices[device[part][0]]
                    or name
                    or (UNNAMED_SENSOR if weather else UNNAMED)
                )
                when = {"wall": wall[part], "offset": offset[part], "step": step[part]}
                sheet.columns[name] = sheet.columns.get(name, {}) | when | signals


def _combine(columns: Plan, values: dict[int, np.ndarray]) -> Signals:
    """Phases, and sensors of one kind, give their middle value."""
    alike = defaultdict(list)
    for column, meaning in columns.items():
        if "energy" not in meaning.signal:
            alike[meaning.signal].append(values[column])
    combined = {}
    for signal, found in alike.items():
        # A one-phase inverter reports zero for the other two.
        found = [column for column in found if (column > 0).any()] or found if found[1:] else found
        combined[signal] = median(np.column_stack(found), 1) if found[1:] else found[0]
    return combined


def _add_power(
    signals: Signals,
    columns: Plan,
    values: dict[int, np.ndarray],
    moment: np.ndarray,
    step: np.ndarray,
    sheet: Sheet,
    layout: Layout,
) -> None:
    """From the best energy column, where there is no power."""
    measured = signals.get("power_ac", np.full(len(moment), np.nan))
    if not np.isnan(measured).all() and not layout.profile.counter_fills_power:
        return
    found = [
        (_counts(meaning, values[column], moment, step), meaning.rank, column)
        for column, meaning in columns.items()
        if "energy" in meaning.signal and not np.isnan(values[column]).all()
    ]
    if not found:
        return
    counts, _, column = min(found, key=lambda each: (not (values[each[2]] > 0).any(), *each))
    if np.isnan(step).all():
        sheet.losses.append("One row of energy gives no power: its interval is not known.")
    elif counts:
        power = energy.from_counter(values[column], moment, step, sheet.at_end)
        signals["power_ac"] = np.where(np.isnan(measured), power, measured)
    else:
        signals["power_ac"] = energy.from_intervals(values[column], step)
    kind = (
        "a running counter (`energy_counter`)" if counts else "each interval's (`energy_interval`)"
    )
    where = "Power" if np.isnan(measured).all() else "Missing power"
    sheet.notes.append(
        f"{where} comes from the energy in {layout.names[column]!r}, read as {kind}."
    )


def _counts(meaning: Meaning, values: np.ndarray, moment: np.ndarray, step: np.ndarray) -> bool:
    if meaning.signal != "energy":
        return meaning.signal == "energy_counter"
    worded_as_counter = meaning.rank % 5 > 0
    if meaning.rank % 5 == 2 and step[0] >= times.DAY:  # a daily yield, once a day
        return False
    seen = energy.is_counter(values, moment)
    return worded_as_counter if seen is None else seen


def _describe(plan: Plan, layout: Layout) -> list[str]:
    renamed: dict[str, list[str]] = defaultdict(list)
    for column, meaning in plan.items():
        signal = meaning.signal.rstrip("0123456789_") + "_<n>" * meaning.signal[-1].isdigit()
        if "energy" not in signal and layout.names[column] != meaning.signal:
            renamed[signal].append(layout.names[column])
    return [
        f"{signal} is {headers[0]!r}" + (f" and {len(headers) - 1} more." if headers[1:] else ".")
        for signal, headers in renamed.items()
    ]
