"""Where in a table the samples begin, and which rows head them."""

import re
from dataclasses import dataclass
from functools import cached_property

from heliowatch.domain.units import Unit, parse_unit
from heliowatch.fleet.sources import Source
from heliowatch.ingest import limits
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.meanings import STRANGE, is_time_header, recognise, split_unit
from heliowatch.ingest.headers.words import few, fold
from heliowatch.ingest.table import Table
from heliowatch.ingest.tables.numbers import is_number
from heliowatch.ingest.timestamps.dates import is_clock, is_count, is_date
from heliowatch.ingest.vendors.profile import Profile, find_profile
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

_MOST_HEADER_ROWS = 12
_FIRST_LOOK = 20
_INFLUX_NOTES = ("#group", "#datatype", "#default")


@dataclass(frozen=True)
class Layout:
    above: list[list[str]]
    """The rows above the samples that are not empty, all of one width."""
    header: int
    """Which of them names the columns."""
    start: int
    """The table's first row of samples."""
    sample: list[list[str]]
    """Its first few rows of samples."""
    profile: Profile
    table: Table

    def place(self, row: int) -> str:
        """For a message: where a row of samples stands in the file."""
        return self.table.place(self.start + row)

    @property
    def names(self) -> list[str]:
        return self.above[self.header]

    def stack(self, column: int) -> list[str]:
        """A column's header and the cells between it and the samples."""
        return [row[column] for row in self.above[self.header :]]

    def unit(self, column: int) -> Unit | None:
        """From a row of units below the header, or just above it."""
        cells = (row[column] for row in self._unit_rows)
        return next((unit for cell in cells if len(cell) < 20 and (unit := parse_unit(cell))), None)

    @cached_property
    def _unit_rows(self) -> list[list[str]]:
        rows = self.above[self.header + 1 :] + self.above[: self.header][-1:]
        # Beside a B, an A is a device and no ampere.
        return [row for row in rows if "b" not in row and "B" not in row]

    def find(self, header: str, key: str) -> int:
        """The column that a mapping names: by its header, with or without the rows around it."""
        wanted = fold(header)
        heads = [
            [row[column] for row in self.above[max(self.header - 1, 0) : self.header + 2]]
            for column in range(len(self.names))
        ]
        for spellings in (
            lambda n: [self.names[n]] * (self.names[n] == header),
            lambda n: [self.names[n]],
            lambda n: [split_unit(self.names[n])[0], *heads[n]],
            lambda n: [" ".join(heads[n][:2]), " ".join(heads[n][-2:])],
        ):
            found = [n for n in range(len(heads)) if wanted in map(fold, spellings(n))]
            if len(found) == 1:
                return found[0]
            if found:
                raise HeliowatchError(
                    f"{len(found)} columns are headed {header!r}. For {key}, put the cell above "
                    f"before it, as in {' '.join(heads[found[0]][:2])!r}."
                )
        raise NoSamples(
            f"has no column {header!r} for {key}.{suggest(header, self.names)} {self.listing()}"
        )

    def listing(self) -> str:
        return f"Its columns are {few([name for name in self.names if name], 15)}."


def find_layout(table: Table, source: Source) -> Layout:
    rows = table.head(_FIRST_LOOK)
    mapped = {*source.columns.values(), *(h for d in source.devices.values() for h in d.values())}
    wanted = {fold(header) for header in mapped if header}
    start = _first_sample(rows, wanted)
    if start is None or start > _FIRST_LOOK - 5:
        rows = table.head()
        start = _first_sample(rows, wanted)
    if start is None:
        raise NoSamples(_why_no_samples(rows))
    rows = table.rows(start + 20)
    above = [row for row in rows[:start] if any(row) and row[0] not in _INFLUX_NOTES]
    limits.check_header(above[-_MOST_HEADER_ROWS:])
    if not above:
        raise NoSamples("has no header row. Add one that names the columns.")
    profile, above = find_profile(above, table.profile), above[-_MOST_HEADER_ROWS:]
    sample = [row for row in rows[start:] if any(row)]
    width = max(map(len, [*above, sample[0]]))
    limits.check_shape(0, width)
    above, sample = ([(row + [""] * width)[:width] for row in part] for part in (above, sample))
    header = 0
    if len(above) > 1:
        header = max(range(len(above)), key=lambda n: _headerness(above[n:], wanted, profile))
    return Layout(above, header, start, sample, profile, table)


def _first_sample(rows: list[list[str]], wanted: set[str]) -> int | None:
    """The first row with a time and a number, and those of its kind just above it.

    A title such as `Exported: 2024-05-01` has a time but no number, or no row like it below.
    """
    filled = [n for n, row in enumerate(rows) if any(row)]
    for unnamed_counts in (False, True):
        timed = _times_in(rows, filled, wanted, {0} if unnamed_counts else set())
        solid = [
            at
            for at, n in enumerate(filled)
            if timed[n] and any(is_number(x) for c, x in enumerate(rows[n]) if c not in timed[n])
        ]
        followed = (
            at for at in solid if any(timed[filled[at]] & timed[n] for n in filled[at + 1 : at + 2])
        )
        at = next(followed, solid[0] if solid else len(filled) - 1)
        if not filled or not timed[filled[at]]:
            continue
        column = min(timed[filled[at]])
        while at and _is_sample(rows[filled[at - 1]], column in timed[filled[at - 1]], at - 1):
            at -= 1
        return filled[at]
    return None


def _times_in(
    rows: list[list[str]], filled: list[int], wanted: set[str], named: set[int]
) -> dict[int, set[int]]:
    """By row, the columns with a time. A number is one in `named`, or below a time's header."""
    timed = {}
    for n in filled:
        cells = list(enumerate(rows[n]))
        timed[n] = {c for c, cell in cells if is_date(cell) or (c in named and is_count(cell))}
        if not timed[n]:
            named = named | {c for c, cell in cells if fold(cell) in wanted or is_time_header(cell)}
    return timed


def _is_sample(row: list[str], timed: bool, place: int) -> bool:
    """Whether a row just above the samples is one too, if a damaged one."""
    cells = [cell for cell in row if cell]
    measured = sum(bool(re.fullmatch(r"-?\d{1,4}([.,]\d+)?", cell)) for cell in cells)
    return timed or (place > 0 and measured > len(cells) / 2 and not is_time_header(cells[0]))


def _headerness(rows: list[list[str]], wanted: set[str], profile: Profile) -> tuple[int, ...]:
    """How much the first of these rows looks like the one that names the columns."""
    cells = [cell for cell in rows[0] if cell]
    stacks = [stack for stack in zip(*rows, strict=True) if stack[0]]
    known = sum(bool((meaning := profile.meaning(stack)) and meaning.signal) for stack in stacks)
    names = [cell for cell in cells if not parse_unit(cell)]
    plain = sum(bool((meaning := recognise(cell)) and meaning.rank < STRANGE) for cell in names)
    mapped = sum(fold(cell) in wanted for cell in cells)
    return (
        len(cells) > 1,
        mapped,
        known,
        plain,
        len(names),
        any(map(is_time_header, cells)),
        -len(rows),
    )


def _why_no_samples(rows: list[list[str]]) -> str:
    filled = [(n, row) for n, row in enumerate(rows, 1) if any(row)]
    if any(is_clock(cell) for _, row in filled for cell in row):
        return "has times of day but no dates. Put the day in the file's name, like 2024-05-31.csv."
    for line, row in filled[1:]:
        if sum(map(is_number, row)) and any(re.search(r"\d\D+\d", cell) for cell in row):
            shown = ", ".join(row)[:80]
            return f"has no dates that can be read; line {line} is {shown!r}. Use 2024-05-31 14:30."
    if any(is_number(cell) for _, row in filled[1:] for cell in row):
        return "has no column of dates. If it counts them, name it in `columns: {timestamp: ...}`."
    return "has no rows of samples."
