"""Part the tables that stand one below the other in a text, each under its own header."""

import re
from dataclasses import replace

from heliowatch.ingest import limits
from heliowatch.ingest.formats.delimited import Delimited
from heliowatch.ingest.headers.meanings import is_time_header
from heliowatch.ingest.table import Table
from heliowatch.ingest.vendors.profile import find_profile
from heliowatch.util.errors import HeliowatchError

_TIME = re.compile(r"\d:\d\d|\d{10}")


def split_blocks(table: Table) -> list[Table]:
    """A block begins where the vendor names a device, or at a header that differs from the last."""
    if not isinstance(table, Delimited):
        return [table]
    text, rows = table.text, table.rows(20)
    if "error,reference" in text and (error := re.search(r"(?m)^,?error,reference\n,?(.*)", text)):
        raise HeliowatchError(f"holds the database's error {error[1][:200]!r}. Export it again.")
    if pattern := find_profile(rows[:2]).block:
        starts = {at.start(): at["device"] for at in re.finditer(f'(?m)^"?{pattern}', text)}
    else:
        starts = dict.fromkeys(_headers(table, rows), "")
    limits.Budget(len(text)).add_members(len(starts))
    blocks, line = list[Table](), text.count("\n", 0, min(starts, default=0)) + 1
    for start, end in zip(starts, [*starts, len(text)][1:], strict=True):
        own, label = text[start:end], starts[start] or f"from line {line}"
        if _TIME.search(own):
            block = replace(table, name=f"{table.name}, {label}", text=own, first_line=line)
            blocks.append(replace(block, label=label, device=starts[start]))
        line += own.count("\n")
    return blocks if blocks[1:] or (blocks and pattern) else [table]


def _headers(table: Delimited, rows: list[list[str]]) -> list[int]:
    """Where each header begins, known by the name of the first one's column of times."""
    heads = (row for row in rows if row[1:] and row[0] != "#datatype")
    names = (cell for row in heads if not _TIME.search(" ".join(row)) for cell in row)
    text, starts, last = table.text, [0], ""
    if not (name := next(filter(is_time_header, names), "")) or text.count(name) < 2:
        return starts
    seen = 0
    for line in re.finditer(rf"(?m)^.*{re.escape(name)}.*", text):
        cells = (cell.strip('" ') for cell in line[0].split(table.separator))
        if name in cells and not _TIME.search(line[0]):
            if last and line[0] != last and _TIME.search(text, seen, line.start()):
                starts.append(line.start())
            last, seen = line[0], line.end()
    return starts
