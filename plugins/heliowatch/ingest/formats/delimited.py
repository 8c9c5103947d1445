"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from heliowatch.ingest import limits
from heliowatch.ingest.table import HEAD_ROWS, Table
from heliowatch.util.errors import HeliowatchError

_DECLARED = re.compile(r'\s*"?sep=(.)', re.IGNORECASE)
_PLAIN_CELL = re.compile(
    r"[-+]?\d*[.,]?\d+|\d\d?:\d\d[^,;|\t]*|\d{1,4}[-./]\w{1,3}[-./]\d{1,4}[^,;|\t]*"
)
_DATE = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}"
_LONGEST_LINE = 2**22
_BATCH = 20_000


@dataclass
class Delimited(Table):
    text: str

    def rows(self, limit: int | None = None) -> list[list[str]]:
        rows = islice(_records(self.text, self.separator), limit)
        return [[cell.strip() for cell in row] for _, row in rows]

    def cells(self, start: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        head = list(islice(_records(self.text, self.separator), start + 1))
        skipped = head[start - 1][0] if start else 0
        width = max(len(row) for _, row in head)
        body = self.text.split("\n", skipped)[-1]
        limits.check_shape(body.count("\n"), len(columns))
        try:
            return self._regular(body.rstrip("\n") + "\n", width, columns)
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return self._ragged(body, skipped + (self.first_line or 1) - 1, width, columns)

    def _regular(self, body: str, width: int, columns: Sequence[int]) -> dict[int, pa.Array]:
        """Arrow's reader is the quick one, but needs every row to be as long as the header."""
        if ' "' in body or body.count('"') % 2 or self.separator == " ":
            raise pa.ArrowInvalid("spaces or quotes that only the csv module reads")
        names = [str(index) for index in columns]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=_LONGEST_LINE, column_names=[*map(str, range(width))]
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=names
            ),
        )
        return {index: table[str(index)].combine_chunks() for index in columns}

    def _ragged(
        self, body: str, skipped: int, width: int, columns: Sequence[int]
    ) -> dict[int, pa.Array]:
        parts: dict[int, list[pa.Array]] = {index: [] for index in columns}
        records, lengths, line = _records(body, self.separator), [0, 0], 0
        glued = []
        while batch := list(islice(records, _BATCH)):
            for end, row in batch:
                if any(cell.strip() for cell in row[width:]) and re.search(r"\d", row[0]):
                    if not _are_glued(row, width):
                        raise HeliowatchError(
                            f"line {skipped + end} has {len(row)} fields where the header has "
                            f"{width}. If a value holds {self.separator!r}, it must be in quotes."
                        )
                    glued.append(skipped + end)
                    row.clear()
                if end > line + 1 and any(cell.count(self.separator) > width for cell in row):
                    raise HeliowatchError(f"line {skipped + line + 1} opens a quote; close it.")
                lengths, line = [lengths[1], len(row)], end
            for index in columns:
                cells = [row[index] if index < len(row) else "" for _, row in batch]
                parts[index].append(pa.array(cells, pa.string()))
        if glued:
            loss = f"Left out {len(glued)} line(s) of two rows run together, like line {glued[0]}."
            self.losses += [loss] * (loss not in self.losses)
        last = body[body.rfind("\n") + 1 :]
        stops_early = lengths[1] < min(lengths[0], width) or last.count('"') % 2 == 1
        self.cut_short = stops_early and last.lstrip('" ')[:1].isalnum() and not _is_footer(last)
        stop = -1 if self.cut_short else None
        return {index: pa.concat_arrays(part)[:stop] for index, part in parts.items()}


def _are_glued(row: list[str], width: int) -> bool:
    """Whether a row broke off, and a whole one with its time went on in the same line."""
    second = row[len(row) - width :]
    for stamp in (_DATE, r"\d\d:\d\d", r"\d{10}"):
        if places := [n for n in range(min(width, 3)) if re.search(stamp, row[n][:40])]:
            return bool(re.search(stamp, second[places[0]][-40:]))
    return False


def _is_footer(line: str) -> bool:
    return not re.search(r"\d", line[:12]) or bool(re.match(r'"?(?i:total|sum|end|gesamt)', line))


def open_delimited(text: str, name: str, budget: limits.Budget) -> Delimited:
    count = text.count("\n") + 1
    budget.add_table(count, 0)
    if '="' in text:  # how a portal keeps Excel from converting a cell
        text = re.sub(r'"=""([^"\n]*)"""', r'"\1"', text)
        text = re.sub(r'(?m)(?<![^\n\t;|,])=(?="[^"\n]*"(?:$|[\t;|,]))', "", text)
    head = "\n".join(line[:_LONGEST_LINE] for line in islice(_lines(text), HEAD_ROWS))
    declared = _DECLARED.match(head)
    candidates = [mark for mark in "\t;|," if mark in head]
    if declared and head.count(declared[1]) > 2:
        candidates = [declared[1]]
    separator = max(candidates, key=lambda mark: _plainness(head, mark), default=" ")
    if separator == " " or not _plainness(head, separator)[1]:
        if re.search(r"\d {2,}[-\d]", head):
            text, separator = re.sub(r"(?m)^ +", "", text), "\t"
            text = re.sub(r" {2,}", "\t", text)
        elif _plainness(head, " ")[0]:
            separator = " "
            lines = [line.split() for line in head.split("\n") if line.strip()]
            if len(lines[0]) < len(lines[-1]):  # one header stands over the date and the time
                text, separator = re.sub(r" (?!\d\d?:\d\d)", "\t", text), "\t"
    width = max(line.count(separator) for line in islice(_lines(text), HEAD_ROWS)) + 1
    limits.check_shape(0, width)
    budget.add_cells(max(count * width, text.count(separator)))
    return Delimited(name, text, separator=separator)


def _plainness(head: str, separator: str) -> tuple[int, int]:
    """How much of the text a separator cuts into numbers and dates; and into how many cells."""
    lines = [line[:2000] for line in head.split("\n") if line.strip()][-20:]
    rows = [row for line in lines for _, row in _records(line, separator) if len(row) > 1]
    cells = [cell.strip() for row in rows for cell in row if cell.strip()]
    if len(rows) < len(lines) / 4 or not cells:
        return 0, 0
    return sum(len(cell) for cell in cells if _PLAIN_CELL.fullmatch(cell)), len(cells)


def _lines(text: str) -> Iterator[str]:
    """Unlike splitlines, this costs nothing for the lines that are not asked for."""
    return (line[0].rstrip("\n") for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it ends."""
    lines = io.StringIO(text) if len(text) < 2**16 else (line + "\n" for line in _lines(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    end = 0
    try:
        for row in reader:
            end = reader.line_num
            yield end, row
    except csv.Error:
        raise HeliowatchError(
            f"a field near line {end + 1} never ends: a quote is left open, or this is no table."
        ) from None
