"""One table as canonical samples."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.signals import STATUS
from heliowatch.domain.units import Unit
from heliowatch.fleet.sources import Source
from heliowatch.ingest.derive import Signals
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.formats.table import Table
from heliowatch.ingest.headers.auxiliary import LINE_VOLTAGE
from heliowatch.ingest.headers.choose import OUTPUT, Plan
from heliowatch.ingest.headers.meanings import Meaning
from heliowatch.ingest.headers.words import few
from heliowatch.ingest.split import split_devices
from heliowatch.ingest.tables.keys import find_keys
from heliowatch.ingest.tables.layout import Layout, find_layout
from heliowatch.ingest.tables.numbers import decimal_mark
from heliowatch.ingest.tables.plan import Planner, base_signal
from heliowatch.ingest.tables.reshape import spread_tags
from heliowatch.ingest.tables.rows import Rows, check_undated, find_rows, read_dates
from heliowatch.ingest.tables.time_parts import timed_layout
from heliowatch.ingest.tables.values import Column, check_unreadable, read_values
from heliowatch.util.errors import HeliowatchError


@dataclass
class Sheet:
    """`devices` has each one's `wall`, `offset` and `step` in seconds, and its signals."""

    table: Table
    vendor: str
    at_end: bool
    day_first: bool | None = None
    devices: dict[str, Signals] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)


def read_table(table: Table, source: Source, day_first: bool | None) -> Sheet:
    """`day_first` is what the source's other files have shown."""
    planner, plan = _plan(table, source)
    layout, keys, table = planner.layout, planner.keys, planner.layout.table
    wanted = [*plan.items(), *planner.watched(plan)]
    cells = table.cells(layout.start, sorted(keys.columns | {column for column, _ in wanted}))
    if not len(cells[keys.date]):
        raise NoSamples("has no whole row of samples. It may still be being written.")
    at_end = (source.stamps or ("end" if keys.at_end else layout.profile.stamps)) == "end"
    fallbacks = {"like its other files": day_first, "as this vendor does": layout.profile.day_first}
    dates, note = read_dates(cells, keys, layout, source, fallbacks)
    sheet = Sheet(table, layout.profile.name, at_end, None if note else dates.day_first)
    sheet.notes += [*table.notes, *planner.notes, note]
    sheet.losses += planner.losses
    if sheet.day_first is not None and source.day_first is None:
        sheet.notes.append(f"Read the {'day' if sheet.day_first else 'month'} first (`day_first`).")

    columns = _read_columns(cells, wanted, ~np.isnat(dates.wall), layout, source, sheet)
    measured = np.logical_or.reduce([~np.isnan(column.values) for column in columns])
    sheet.losses.append(check_undated(cells, dates, keys, layout, measured))
    rows = find_rows(cells, dates, keys, source, sheet.notes)
    if table.device and keys.device is None:
        rows = replace(rows, devices=[table.device])
    columns = _merge_repeats([c.take(rows.index) for c in columns], rows, sheet)
    sheet.devices, energies = split_devices(rows, columns, at_end, layout.profile)
    stored = [c for c in columns if not c.meaning.is_energy and c.meaning.signal != LINE_VOLTAGE]
    _describe(stored + energies, sheet)
    if unread := [name for n, name in enumerate(layout.names) if name and n not in cells]:
        sheet.notes.append(f"Not read: {few(unread)}.")
    return sheet


def _plan(table: Table, source: Source) -> tuple[Planner, Plan]:
    layout = timed_layout(table, source)
    planner = Planner(layout, source, find_keys(layout, source))
    try:
        return planner, planner.plan()
    except NoSamples:
        spread = spread_tags(layout, planner.keys)
        if spread is None:
            raise
    layout = find_layout(spread, source)
    planner = Planner(layout, source, find_keys(layout, source))
    return planner, planner.plan()


def _read_columns(
    cells: dict[int, pa.Array],
    wanted: list[tuple[int, Meaning]],
    dated: np.ndarray,
    layout: Layout,
    source: Source,
    sheet: Sheet,
) -> list[Column]:
    mark = source.decimal
    if mark is None:
        numeric = [cells[column] for column, meaning in wanted if meaning.signal != STATUS]
        found, guessed = decimal_mark(numeric, sheet.table.separator)
        doubt = f"Took {found!r} for the decimal mark; it could group thousands (`decimal`)."
        sheet.notes.append(doubt * guessed)
    columns = []
    for place, meaning in wanted:
        header = layout.names[place]
        column, unreadable = read_values(cells[place], meaning, header, mark or found, source)
        bad = unreadable[dated[unreadable]]
        sheet.losses.append(check_unreadable(cells[place], column, bad, layout))
        columns.append(column)
    return columns


def _merge_repeats(columns: list[Column], rows: Rows, sheet: Sheet) -> list[Column]:
    """Of rows with one device and time the later wins, value by value."""
    if not rows.repeat.any():
        return columns
    values = pd.DataFrame(np.column_stack([column.values for column in columns]))
    grouped = values.groupby(np.cumsum(~rows.repeat))
    last = grouped.last()
    differ = (grouped.max() > grouped.min()).any(axis=1)
    throughout = rows.repeat.sum() >= max(3, 0.45 * len(rows.repeat)) and differ.mean() > 0.25
    has_output = any(column.meaning.signal in OUTPUT for column in columns)
    if throughout and has_output and rows.devices == [""]:
        raise HeliowatchError(
            "has several different rows for each time, so it seems to hold several devices. "
            "Name their column in `columns: {device: ...}`."
        )
    (sheet.losses if differ.any() else sheet.notes).append(
        f"{rows.repeat.sum()} row(s) repeat a device and time, {differ.sum()} of them with other "
        "values; kept the later."
    )
    return [column.holding(last[n].to_numpy()) for n, column in enumerate(columns)]


def _describe(used: list[Column], sheet: Sheet) -> None:
    alike: dict[str, list[Column]] = defaultdict(list)
    for column in used:
        signal = column.meaning.signal
        base = base_signal(signal)
        alike[signal if base == signal else f"{base}_<n>"].append(column)
    for signal, columns in alike.items():
        headers = list(dict.fromkeys(column.header for column in columns))
        named = few(headers, 1)
        gives_power = columns[0].meaning.is_energy and not columns[0].meaning.spare
        key = "power_ac" if gives_power else signal.removesuffix("_<n>")
        sheet.units.setdefault(key, columns[0].unit)
        if gives_power:
            kind = "a running counter" if signal == "energy_counter" else "each interval's energy"
            sheet.notes.append(
                f"Where there is no power, it comes from {named}, {kind} (`{signal}`)."
            )
        elif headers != [signal] and not headers[0].startswith(key):
            sheet.notes.append(f"{signal} is {named}.")
        if assumed := columns[0].assumed:
            sheet.notes.append(
                f"{headers[0]!r} states no unit; read as {assumed} (`units`: {key})."
            )
