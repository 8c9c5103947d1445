"""A logbook's table as lines of text, each cell in its role."""

from collections.abc import Iterator
from typing import NamedTuple

from heliowatch.ingest.formats.detect import open_tables
from heliowatch.logbook.columns import find_header
from heliowatch.logbook.moments import stamp
from heliowatch.util.errors import HeliowatchError


class Line(NamedTuple):
    place: str
    plant: str
    start: str
    end: str | None
    """None if the table has no such column."""
    device: str
    texts: tuple[str, ...]
    severity: str


def read_lines(data: bytes, name: str) -> Iterator[Line]:
    """From every sheet that has a logbook's header."""
    tables = [(table.name, table.rows()) for table in open_tables(data, name)]
    headed = [(place, rows, header) for place, rows in tables if (header := find_header(rows))]
    if not headed:
        raise HeliowatchError(
            f"{name}: found no header row. Name the columns `start`, `end`, `device` and `event`; "
            "`end` and `device` may be left out."
        )
    for place, rows, (top, columns) in headed:
        for number, row in enumerate(rows[top + 1 :], start=top + 2):
            cells = {
                role: [row[at] for at in places if at < len(row) and row[at]]
                for role, places in columns.items()
            }
            if not (cells["start"] or cells["text"]) or row == rows[top]:
                continue
            yield Line(
                place=f"{place}, line {number}",
                plant=next(iter(cells["plant"]), ""),
                start=stamp(cells["start"]),
                end=stamp(cells["end"], cells["start"]) if columns["end"] else None,
                device=next(iter(cells["device"]), ""),
                texts=tuple(cells["text"]),
                severity=" ".join(cells["severity"]),
            )
