"""One table as canonical samples."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from heliowatch.domain.units import Unit
from heliowatch.fleet.sources import KEY_COLUMNS, Source
from heliowatch.ingest.files import NoSamples, UnknownColumns
from heliowatch.ingest.headers.auxiliary import LINE_VOLTAGE
from heliowatch.ingest.headers.choose import OUTPUT
from heliowatch.ingest.headers.meanings import Meaning, split_unit
from heliowatch.ingest.headers.words import few, fold
from heliowatch.ingest.merge import later_wins
from heliowatch.ingest.split import split_devices
from heliowatch.ingest.table import Table, texts
from heliowatch.ingest.tables.agreement import in_agreeing_units
from heliowatch.ingest.tables.day_grid import from_day_grid
from heliowatch.ingest.tables.keys import Keys, find_keys, site_column, telling_column
from heliowatch.ingest.tables.layout import Layout, find_layout
from heliowatch.ingest.tables.likeliest import likeliest_output, without_loads
from heliowatch.ingest.tables.plan import Planner, base_signal
from heliowatch.ingest.tables.reshape import spread_tags
from heliowatch.ingest.tables.rows import Rows, check_undated, find_rows, read_dates
from heliowatch.ingest.tables.time_parts import timed_layout
from heliowatch.ingest.tables.values import Column, check_unreadable, find_decimal_mark, read_values
from heliowatch.util.errors import HeliowatchError


@dataclass(eq=False)
class Sheet:
    """`samples` has `device`, the signals, `filled`, and `wall`, `offset` and `step` in seconds."""

    table: Table
    vendor: str
    at_end: bool
    day_first: bool | None = None
    samples: pd.DataFrame = field(init=False)
    units: dict[str, Unit] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    assumed: set[str] = field(default_factory=set)
    """The signals whose unit the table does not state."""
    likeliest: str | None = None
    """Where it has no power: the column that most looks like it."""
    states_only: bool = False
    sites: set[str] = field(default_factory=set)


def read_table(table: Table, source: Source, day_first: bool | None) -> Sheet:
    """`day_first` is what the source's other files have shown."""
    layout = timed_layout(from_day_grid(table), source)
    keys = find_keys(layout, source)
    sites = set()
    if (site := site_column(layout)) is not None:
        sites = set(texts(layout.table.cells(layout.start, [site])[site]).unique().to_pylist())
        sites -= {"", layout.names[site]}
    if not _maps_its_headers(layout, source) and (spread := spread_tags(layout, keys, source)):
        layout = find_layout(spread, source)
        keys = find_keys(layout, source)
    sheet = _read(layout, keys, source, day_first)
    sheet.sites = sites
    return sheet


def _maps_its_headers(layout: Layout, source: Source) -> bool:
    """Whether the source names one of the table's own columns as a signal, and not a tag."""
    named = [header for key, header in source.columns.items() if key not in KEY_COLUMNS]
    named += [header for signals in source.devices.values() for header in signals.values()]
    headers = {fold(text) for name in layout.names for text in (name, split_unit(name[:300])[0])}
    return any(header and fold(header) in headers for header in named)


def _read(layout: Layout, keys: Keys, source: Source, day_first: bool | None) -> Sheet:
    planner, table = Planner(layout, source, keys), layout.table
    plan = planner.plan()
    wanted = [*plan.items(), *planner.watched(plan)]
    cells = table.cells(layout.start, sorted(keys.columns | {column for column, _ in wanted}))
    if not len(cells[keys.date]):
        raise NoSamples("has no whole row of samples. It may still be being written.")
    fallbacks = {"like its other files": day_first, "as this vendor does": layout.profile.day_first}
    dates, note = read_dates(cells, keys, layout, source, fallbacks if wanted else {"": True})
    likeliest = None if planner.has_power(plan) else likeliest_output(layout, keys, dates.wall)
    if likeliest and likeliest.certain:
        mapped = source.columns | {"power_ac": likeliest.header}
        sheet = _read(layout, keys, source.model_copy(update={"columns": mapped}), day_first)
        sheet.notes.append(f"Took {likeliest.header!r} for production, as it follows the sun.")
        return sheet
    at_end = _ends_intervals(layout, keys, source)
    sheet = Sheet(table, layout.profile.name, at_end, None if note else dates.day_first)
    sheet.likeliest = likeliest and likeliest.header
    sheet.states_only = all(meaning.is_auxiliary for _, meaning in wanted)
    if not wanted or (sheet.states_only and likeliest and not (source.columns or source.watch)):
        raise UnknownColumns(layout.listing(), sheet.likeliest)
    sheet.notes += [*table.notes, *planner.notes, note, *_order_note(sheet.day_first, source)]
    sheet.losses += [*table.losses, *planner.losses]

    columns = _read_columns(cells, wanted, ~np.isnat(dates.wall), layout, source, sheet)
    measured = np.logical_or.reduce([~np.isnan(column.values) for column in columns])
    sheet.losses.append(check_undated(cells, dates, keys, layout, measured))
    rows = find_rows(cells, dates, keys, source, sheet.notes)
    if (device := _unnamed_device_column(layout, keys, source, cells, rows)) is not None:
        sheet = _read(layout, replace(keys, device=device), source, day_first)
        sheet.notes.append(f"{layout.names[device]!r} names each row's device (`columns`).")
        return sheet
    if table.device and keys.device is None:
        rows = replace(rows, devices=[table.device])
    columns = in_agreeing_units(_merge_repeats(columns, rows, sheet), rows, source)
    columns = without_loads(columns, rows.wall[~rows.repeat], sheet.notes)
    sheet.samples, energies = split_devices(rows, columns, at_end, layout.profile, sheet.losses)
    _note_columns(layout, keys, columns, energies, sheet)
    return sheet


def _ends_intervals(layout: Layout, keys: Keys, source: Source) -> bool:
    closes = keys.at_end or layout.table.ends_intervals
    return (source.stamps or ("end" if closes else layout.profile.stamps)) == "end"


def _order_note(day_first: bool | None, source: Source) -> list[str]:
    if day_first is None or source.day_first is not None:
        return []
    return [f"Read the {'day' if day_first else 'month'} first (`day_first`)."]


def _unnamed_device_column(
    layout: Layout, keys: Keys, source: Source, cells: dict[int, pa.Array], rows: Rows
) -> int | None:
    """Where many rows repeat a time: the unread column that tells them apart."""
    named = "device" in source.columns or source.devices or source.device
    if named or len(rows.devices) != 1 or rows.repeat.sum() <= len(rows.repeat) / 10:
        return None
    others = [n for n, name in enumerate(layout.names) if name and n not in cells]
    times = [cells[n] for n in (keys.date, keys.clock) if n is not None]
    if not others:
        return None
    return telling_column(layout.table.cells(layout.start, others), times, layout)


def _note_columns(
    layout: Layout, keys: Keys, columns: list[Column], energies: list[Column], sheet: Sheet
) -> None:
    stored = [c for c in columns if not c.meaning.is_energy]
    _describe([c for c in stored if c.meaning.signal != LINE_VOLTAGE] + energies, sheet)
    used = {"", *(c.header for c in stored + energies), *(layout.names[n] for n in keys.columns)}
    if unread := [name for name in dict.fromkeys(layout.names) if name not in used]:
        sheet.notes.append(f"Not read: {few(unread, len(unread))}.")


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
        found, guessed = find_decimal_mark(cells, wanted, sheet.table.separator)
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
    """The columns with one value for each device and time."""
    if not rows.repeat.any():
        return [replace(column, values=column.values[rows.index]) for column in columns]
    values = np.column_stack([column.values for column in columns])[rows.index]
    last = later_wins(pd.DataFrame(values).assign(device=0, timestamp=np.cumsum(~rows.repeat)))
    starts = np.flatnonzero(~rows.repeat)
    differ = (np.fmax.reduceat(values, starts) > np.fmin.reduceat(values, starts)).any(axis=1)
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
    return [replace(column, values=last[n].to_numpy()) for n, column in enumerate(columns)]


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
            sheet.assumed.add(key)
            fault = "has the wrong unit" if columns[0].meaning.unit else "states no unit"
            sheet.notes.append(f"{headers[0]!r} {fault}; read as {assumed} (`units`: {key}).")
