"""Read a logbook's table as lines of text, each cell in its role."""

from collections.abc import Iterator
from typing import NamedTuple

from heliowatch.ingest.formats.detect import open_tables
from heliowatch.ingest.headers.words import few, fold
from heliowatch.ingest.table import HEAD_ROWS
from heliowatch.logbook.columns import Given, Header, find_header, named_headers, zone_in
from heliowatch.logbook.moments import stamp
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

_REMEDY = "Name them in the plant's `logbook_columns`, like {start: HEADER, end: HEADER}."


class Line(NamedTuple):
    place: str
    plant: str
    start: str
    end: str | None
    """None if the table has no such column."""
    device: str
    texts: tuple[str, ...]
    severity: str
    reason: str
    author: str


def read_lines(data: bytes, name: str, given: Given) -> tuple[list[Line], list[str]]:
    """The lines of every sheet that has a logbook's header, and doubts about its columns."""
    tables = [(table.name, table.rows()) for table in open_tables(data, name)]
    found = [(place, rows, find_header(rows, given)) for place, rows in tables]
    headed = [(place, rows, header) for place, rows, header in found if header]
    if not headed:
        raise HeliowatchError(f"{name}: {_why_no_header(tables[0][1], given)}")
    lines = [line for each in headed for line in _lines(*each)]
    return lines, [f"{place}: {top.doubt} {_REMEDY}" for place, _, top in headed if top.doubt]


def _why_no_header(rows: list[list[str]], given: Given) -> str:
    widest = max(rows[:HEAD_ROWS], key=lambda row: sum(map(bool, row)), default=[])
    names = [name for name in widest if name]
    listing = f"Its columns are {few(names, 15)}."
    for role, headers in named_headers(given).items():
        for header in headers:
            if fold(header) not in map(fold, names):
                near = suggest(header, names)
                return f"has no column {header!r} for `logbook_columns: {role}`.{near} {listing}"
    return f"found no header row with a `start` and an `event`. {listing} {_REMEDY}"


def _lines(place: str, rows: list[list[str]], header: Header) -> Iterator[Line]:
    names, columns = rows[header.row], header.columns
    zones = {
        role: max((zone_in(names[at]) for at in columns[role]), default="") for role in columns
    }
    for number, row in enumerate(rows[header.row + 1 :], start=header.row + 2):
        cells = {
            role: [row[at] for at in places if at < len(row) and row[at]]
            for role, places in columns.items()
        }
        if not (cells["start"] or cells["text"]) or row == names:
            continue
        end = stamp(cells["end"], cells["start"], zones["end"] or zones["start"])
        yield Line(
            place=f"{place}, line {number}",
            plant=next(iter(cells["plant"]), ""),
            start=stamp(cells["start"], zone=zones["start"]),
            end=end if columns["end"] else None,
            device=next(iter(cells["device"]), ""),
            texts=tuple(cells["text"]),
            severity=" ".join(cells["severity"]),
            reason=" ".join(cells["reason"]),
            author=next(iter(cells["author"]), ""),
        )
