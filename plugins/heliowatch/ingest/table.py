"""A grid of cells as it stands in a file, before anything is known of its meaning."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.ingest import limits

HEAD_ROWS = 200
"""Titles, headers and the first samples are looked for in so many rows."""
_HEAD_COLUMNS = 500
_HEAD_CHARACTERS = 200


@dataclass
class Table(ABC):
    name: str
    """The file, with the member or sheet where it has several."""
    label: str = field(default="", kw_only=True)
    """The member, sheet or key alone."""
    device: str = field(default="", kw_only=True)
    """Whose it is, where that stands outside its rows."""
    notes: list[str] = field(default_factory=list, kw_only=True)
    losses: list[str] = field(default_factory=list, kw_only=True)
    """What could not be read; complete once `cells` has been called."""
    profile: str = field(default="", kw_only=True)
    """The name of its vendor's profile, where the format shows that and the headers do not."""
    weather_only: bool = field(default=False, kw_only=True)
    """Whether it is the plant's own, beside its inverters' tables: its power is only their sum."""
    ends_intervals: bool = field(default=False, kw_only=True)
    """Whether it lists whole days that close with midnight, so that each time ends an interval."""
    separator: str = field(default="", kw_only=True)
    first_line: int | None = field(default=1, kw_only=True)
    """Of the file; None where the rows are not the file's."""
    cut_short: bool = field(default=False, kw_only=True)
    """Whether it ends in the middle of a row; known once `cells` has been called."""

    def context(self, note: str = "") -> dict[str, Any]:
        """What a table that is made of this one keeps, with a note on how it was made."""
        kept = ("label", "device", "losses", "profile", "weather_only", "ends_intervals")
        found = {key: getattr(self, key) for key in (*kept, "separator", "cut_short")}
        return found | {"notes": [*self.notes, note]}

    def place(self, row: int) -> str:
        """For a message: where a row stands in the file."""
        return "" if self.first_line is None else f" in line {self.first_line + row}"

    def head(self, limit: int = HEAD_ROWS) -> list[list[str]]:
        """As much of the first rows as it takes to find the times in them."""
        rows = self.rows(limit)
        return [[cell[:_HEAD_CHARACTERS] for cell in row[:_HEAD_COLUMNS]] for row in rows]

    @abstractmethod
    def rows(self, limit: int | None = None) -> list[list[str]]:
        """Rows as stripped text. Empty ones are kept, so the index gives the line."""

    @abstractmethod
    def cells(self, start: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        """Columns from row `start` on: typed where the file has types, else text."""


@dataclass
class Grid(Table):
    """Python values, from a workbook or JSON."""

    values: list[list[Any]]

    def rows(self, limit: int | None = None) -> list[list[str]]:
        return [[as_text(cell) for cell in row] for row in self.values[:limit]]

    def cells(self, start: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        body = self.values[start:]
        return {
            index: _as_array([row[index] if index < len(row) else None for row in body])
            for index in columns
        }


@dataclass
class Typed(Table):
    """Arrow columns, as from Parquet."""

    table: pa.Table

    def rows(self, limit: int | None = None) -> list[list[str]]:
        columns = [texts(column).to_pylist() for column in self.table.slice(0, limit).columns]
        return [self.table.column_names, *map(list, zip(*columns, strict=True))]

    def cells(self, start: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        return {index: self.table.column(index)[start - 1 :].combine_chunks() for index in columns}


def sheet_grids(sheets: Mapping[str, list[list[Any]]], name: str) -> list[Table]:
    names = {title: f"{name}, sheet {title!r}" if len(sheets) > 1 else name for title in sheets}
    return [Grid(names[title], rows, label=title) for title, rows in sheets.items()]


def record_rows(records: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """A header with every key, and a row for each record."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_spread(len(records), len(keys), sum(map(len, records)))
    return [keys, *([record.get(key) for key in keys] for record in records)]


def texts(cells: pa.Array) -> pa.Array:
    """Any column as stripped text, with no nulls."""
    if pa.types.is_nested(cells.type):
        return pa.repeat("", len(cells))
    if pa.types.is_floating(cells.type):
        # Arrow would write a serial number or an epoch time with an exponent.
        coded = pc.dictionary_encode(cells.cast(pa.float64()))
        coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
        written = pa.array(map(as_text, coded.dictionary.to_pylist()), pa.string())
        return written.take(coded.indices).fill_null("")
    try:
        trimmed = pc.utf8_trim_whitespace(cells.cast(pa.string()))
        return trimmed.fill_null("") if trimmed.null_count else trimmed
    except pa.ArrowInvalid:
        if not pa.types.is_timestamp(cells.type):
            raise
        # Older releases of Arrow know no zone that is a plain offset, such as -07:00.
        return pa.array(map(as_text, cells.to_pylist()), pa.string())


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else str(cell)


def _as_array(cells: list[Any]) -> pa.Array:
    words = {cell for cell in cells if isinstance(cell, str)}
    kinds = set(map(type, cells)) - {str, type(None)}
    if kinds and kinds <= {float, int} and words <= {"", "-", "N/A"}:
        with suppress(OverflowError):
            return pa.array([None if c in words or c is None else float(c) for c in cells])
    return pa.array([_unambiguous(cell) for cell in cells], pa.string())


def _unambiguous(cell: Any) -> str:
    """Text for a cell among text. A true number gets no chance to pass for 1.234 thousands."""
    text = as_text(cell)
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text
