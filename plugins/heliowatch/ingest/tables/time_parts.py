"""Tables whose times are in pieces: year, month and day in columns, or the day in the name."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import pyarrow as pa

from heliowatch.fleet.sources import Source
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.words import fold
from heliowatch.ingest.table import HEAD_ROWS, Table, texts
from heliowatch.ingest.tables.layout import Layout, find_layout
from heliowatch.ingest.timestamps.dates import clock_text, is_clock, is_date
from heliowatch.ingest.timestamps.days import AmbiguousDates, day_in_name, possible_days, settle

_HEADERS = {
    "date": "date|datum|fecha|data",
    "year": "year|yr|yyyy|jahr|año|ano|année|anno|jaar|年",
    "month": "month|mo|mon|monat|mes|mês|mois|mese|maand|月",
    "day": "day|dy|dd|tag|día|dia|jour|giorno|dag|日",
    "day_of_year": "doy|day.of.year|julian.day",
    "hour": "hour|hr|hh|hhmm|stunde|hora|heure|ora|uur|time|zeit|uhrzeit|时|時",
    "minute": "minute|min|minuto|minuut|分",
    "second": "second|sec|sekunde|秒",
}
_HEADER = re.compile("|".join(f"(?P<{part}>{pattern})" for part, pattern in _HEADERS.items()))
_LABELLED_DAY = re.compile(r"(?i)(?:date|datum|day|tag|fecha|data|jour|日期)\s*[=:\t]\s*([^\t]+)")
_WHOLE = [{"year", "month", "day", "hour"}, {"year", "day_of_year", "hour"}, {"date", "minute"}]
_MINUTES = 24 * 60

Stamper = Callable[..., list[str]]
"""From the columns that hold the pieces to a time for each row; empty where a row has none."""


@dataclass
class _Stamped(Table):
    """Another table, with whole times in the first of the columns that hold their pieces."""

    inner: Table
    columns: list[int]
    stamp: Stamper

    def rows(self, limit: int | None = None) -> list[list[str]]:
        width = max(self.columns) + 1
        rows = [row + [""] * (width - len(row)) for row in self.inner.rows(limit)]
        stamps = self.stamp(*([row[column] for row in rows] for column in self.columns))
        for row, stamp in zip(rows, stamps, strict=True):
            for column in self.columns[1:]:
                row[column] = ""
            row[self.columns[0]] = stamp or row[self.columns[0]]
        return rows

    def cells(self, start: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        cells = self.inner.cells(start, sorted({*columns, *self.columns}))
        self.cut_short = self.inner.cut_short
        pieces = [texts(cells[column]).to_pylist() for column in self.columns]
        stamps = [new or old for new, old in zip(self.stamp(*pieces), pieces[0], strict=True)]
        return cells | {self.columns[0]: pa.array(stamps, pa.string())}


def timed_layout(table: Table, source: Source) -> Layout:
    """The table's layout, with its times put together first if they are in pieces."""
    try:
        layout = find_layout(table, source)
    except NoSamples:
        rows = [row for row in table.head() if any(row)]
        tried = (_by_columns(table, row, rows[at + 1 :]) for at, row in enumerate(rows))
        stamped = next(filter(None, tried), None) or _on_one_day(table, rows)
        if stamped is None:
            raise
        return find_layout(stamped, source)
    if not any(map(is_date, layout.sample[-1])) and any(map(is_clock, layout.sample[-1])):
        # The only date was that of a title.
        rows = [row for row in table.head() if any(row)]
        if any(map(is_date, layout.sample[0])) and (stamped := _on_one_day(table, rows)):
            return find_layout(stamped, source)
    stamped = _by_columns(table, layout.names, layout.sample)
    cells = (cell for row in layout.sample for cell in row)
    if stamped is None or any(re.search(r"[1-9]0?:\d\d", cell) and is_date(cell) for cell in cells):
        return layout
    return find_layout(stamped, source)


def _by_columns(table: Table, header: list[str], rows: list[list[str]]) -> Table | None:
    parts = _parts(header)
    if not any(whole <= set(parts) for whole in _WHOLE):
        return None
    stamp, columns = _from_parts([*parts]), [*parts.values()]
    rows = [row for row in rows if len(row) > max(columns)]
    if not any(map(is_date, stamp(*([row[n] for row in rows] for n in columns)))):
        return None
    note = f"The time is made of {', '.join(repr(header[n]) for n in columns)}."
    return _stamped(table, columns, stamp, note)


def _on_one_day(table: Table, rows: list[list[str]]) -> Table | None:
    """Times of day alone, with the day in the name or in a title such as `Date: 2024-05-31`."""
    clock = next((n for row in rows[::-1] for n, cell in enumerate(row) if is_clock(cell)), None)
    if clock is None:
        return None
    day, origin = _only_day(table, rows)
    if day is None:
        return None
    stamped = _stamped(table, [clock], _on_day(day), f"Took the day, {day}, from its {origin}.")
    clocks = [row[clock] for row in table.rows(_MINUTES + HEAD_ROWS) if len(row) > clock]
    times = [time for time in _on_day(day)(clocks) if time]
    just_after_midnight = r" (0?0:(?!00)|0?1:00|12:(?!00).*AM)"
    closes = bool(times and " 24:00" in times[-1] and re.search(just_after_midnight, times[0]))
    return replace(stamped, ends_intervals=closes)


def _only_day(table: Table, rows: list[list[str]]) -> tuple[dt.date | None, str]:
    """The day, and whether it is from the `name` or the `title`."""
    day, origin = day_in_name(table.label) or day_in_name(table.name), "name"
    labelled = (_LABELLED_DAY.fullmatch("\t".join(filter(None, row))) for row in rows)
    titles = [found[1].strip() for found in labelled if found and any(possible_days(found[1]))]
    if day is None and len(titles) == 1:
        with suppress(AmbiguousDates):
            [day], origin = settle(titles, None)[0], "title"
    # A title may show that the name has the day of the download.
    titled = [possible_days(text) for text in (*titles, *filter(is_date, chain(*rows)))]
    return None if any(any(days) and day not in days for days in titled) else day, origin


def _stamped(table: Table, columns: list[int], stamp: Stamper, note: str) -> Table:
    return _Stamped(table.name, table, columns, stamp, **table.context(note))


def _parts(header: list[str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for column, cell in enumerate(header):
        if named := _HEADER.fullmatch(fold(cell)):
            parts.setdefault(str(named.lastgroup), column)
    minute = parts.get("minute")
    # Unless it follows the hour, `Min` is a minimum.
    if minute is not None and fold(header[minute]) == "min" and parts.get("hour") != minute - 1:
        del parts["minute"]
    return parts


def _from_parts(names: list[str]) -> Stamper:
    def stamp(*values: str) -> str:
        part = {name: text.removesuffix(".0") for name, text in zip(names, values, strict=True)}
        try:
            return f"{_day(part)} {_clock(part)}"
        except (ValueError, OverflowError):
            return ""

    return lambda *columns: list(map(stamp, *columns))


def _day(part: dict[str, str]) -> str:
    if "date" in part:
        return part["date"].removesuffix(" 00:00:00")
    year = int(f"20{part['year']}"[-4:])
    if "day_of_year" in part:
        return str(dt.date(year, 1, 1) + dt.timedelta(days=int(part["day_of_year"]) - 1))
    return f"{year}-{part['month']}-{int(part['day'])}"


def _clock(part: dict[str, str]) -> str:
    if "minute" not in part:
        return clock_text(part["hour"])
    hour, minute, second = (int(part.get(name, 0)) for name in ("hour", "minute", "second"))
    return f"{hour}:{minute:02}:{second:02}"


def _on_day(day: dt.date) -> Stamper:
    def stamp(clocks: list[str]) -> list[str]:
        stamps, last = [], ""
        for clock in clocks:
            # A day's list may end with the midnight after it.
            ends = last.startswith(("23", "24", "11:")) and re.match(r"00?:00|12:00 ?AM", clock)
            stamps.append(f"{day} {'24:00' if ends else clock}" if is_clock(clock) else "")
            last = "24" if ends else clock if is_clock(clock) else last
        return stamps

    return stamp
