"""Turn a grid of days by times of day, as meter operators send it, into a row for each time."""

import re
from itertools import chain, groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.units import parse_unit
from heliowatch.ingest import limits
from heliowatch.ingest.headers.meanings import is_time_header, recognise
from heliowatch.ingest.headers.words import tags_of
from heliowatch.ingest.table import Table, Typed, texts
from heliowatch.ingest.timestamps.dates import is_clock, is_count, is_date, parse_clock

_HEADER_WITHIN = 20
_FEWEST_CLOCKS = 12
_DAY = 24 * 60
_WIDEST = _DAY + 50
_NUMBERED = re.compile(r"(?i)(?:he?|hh|hr|hour|p|period|interval|qh?|k?wh?)?[ _]?(\d{1,3})")
_UNIT = re.compile(r"(?i)(?<![a-z])[km]?wh?(?![a-z/])")
_MIDNIGHT = r"(?i)^((0?0|24):00(:00)?|12:00(:00)? ?AM)$"
_CHANNELS = {"produced", "foreign", "meter", "energy", "power"}


def from_day_grid(table: Table) -> Table:
    """The table itself, unless it has a row for each day, or a column for each day."""
    rows = table.rows(_HEADER_WITHIN)
    for at, header in enumerate(rows[:-1]):
        if not 3 <= len(header) <= _WIDEST:
            continue
        clocks = _times_of_day(header) if len(header) >= _FEWEST_CLOCKS else {}
        bare = (re.sub(r"(?i) ?[(\[][km]?wh?[)\]]$", "", cell) for cell in header)
        days = {n: cell for n, cell in enumerate(bare) if _is_day(cell)}
        if not clocks and len(days) <= len(header) / 2:
            continue
        date, time = _key_columns(header, rows[at + 1 :], clocks or days, by_hour=not clocks)
        timed = date is not None and _has_clock(rows[at + 1 :], date)
        if clocks and date is not None and time is None and not timed:
            return _melt(table, rows, at, {"Date": date}, "Time", clocks)
        if len(days) > len(header) / 2 and time is not None and date is None:
            return _melt(table, rows, at, {"Time": time}, "Date", days)
    return table


def _key_columns(
    header: list[str], body: list[list[str]], heads: dict[int, str], by_hour: bool
) -> tuple[int | None, int | None]:
    """Beside the columns of values: that of the days, and that of the times of day."""
    # A row of units or a rule may stand between.
    below = next((row for row in body if re.search("[0-9]", "".join(row))), [])
    below = (below + [""] * len(header))[: len(header)]
    outside = [n for n in range(len(header)) if n not in heads]
    date = next((n for n in outside if _is_day(below[n], is_time_header(header[n]))), None)
    hour = next((n for n in outside if is_time_header(header[n]) and below[n].isdigit()), None)
    return date, next((n for n in outside if is_clock(below[n])), hour if by_hour else None)


def _has_clock(body: list[list[str]], column: int) -> bool:
    return any(re.search("[1-9]0?:", "".join(row[column : column + 1])) for row in body)


def _is_day(cell: str, counts: bool = False) -> bool:
    cell = re.sub(r"[ T]00:00(:00)?$", "", cell) if ":" in cell else cell
    return ":" not in cell and (is_date(cell) or (counts and len(cell) <= 8 and is_count(cell)))


def _times_of_day(header: list[str]) -> dict[int, str]:
    """The columns that are headed by a time, or by the number of an interval from 1."""
    plain = [re.sub(r"^(1899|190\d)-\S+ ", "", cell) for cell in header]
    clocks = {n: cell for n, cell in enumerate(plain) if is_clock(cell)}
    if len(clocks) >= _FEWEST_CLOCKS and len(clocks) > len(header) / 2:
        last = max(clocks)
        return clocks | ({last: "24:00"} if _closes_with_midnight([*clocks.values()]) else {})
    numbered = [(n, found) for n, cell in enumerate(header) if (found := _NUMBERED.fullmatch(cell))]
    for shift, run in groupby(numbered, lambda pair: pair[0] - int(pair[1][1])):
        places = [place for place, _ in run]
        if len(places) in (24, 48, 96, 288) and places[0] - shift in (0, 1):
            starts = range(0, _DAY, _DAY // len(places))
            return {n: f"{m // 60}:{m % 60:02}" for n, m in zip(places, starts, strict=True)}
    return {}


def _closes_with_midnight(clocks: list[str]) -> bool:
    begins = clocks and re.match(r"(?i)0?0:|0?1:00|12:.*AM", clocks[0])
    return bool(begins and re.match(_MIDNIGHT, clocks[-1]) and not re.match(_MIDNIGHT, clocks[0]))


def _melt(
    table: Table,
    rows: list[list[str]],
    at: int,
    key: dict[str, int],
    across: str,
    heads: dict[int, str],
) -> Table:
    """`heads` are the columns of values, and what each says of the key named `across`."""
    header = rows[at]
    # A day's total would be taken for a signal.
    labels = {
        name: n
        for n, name in enumerate(header)
        if n not in heads and n not in key.values() and name
        if not recognise(name) and "total" not in tags_of(name) and name not in (*key, across)
    }
    cells = table.cells(at + 1, sorted({*key.values(), *labels.values(), *heads}))
    keyed = pc.match_substring_regex(texts(cells[min(key.values())]), "[0-9]")
    cells = {place: column.filter(keyed) for place, column in cells.items()}
    count, width = len(cells[min(heads)]), len(heads)
    limits.check_spread(count * width, len(labels) + 3, count * width)
    row, column = np.divmod(np.arange(count * width), width)
    if across == "Date":
        column, row = np.divmod(np.arange(count * width), max(count, 1))
    columns = {name: texts(cells[n]).take(row) for name, n in (key | labels).items()}
    columns[across] = pa.array(heads.values()).take(column)
    columns["Time"] = parse_clock(columns["Time"])
    clocks = [text for text in columns["Time"].unique().to_pylist() if is_clock(text)]
    ends = _closes_with_midnight(clocks)
    if ends:
        columns["Time"] = pc.replace_substring_regex(columns["Time"], _MIDNIGHT, "24:00")
    values = pa.concat_arrays([texts(cells[n]) for n in heads]).take(column * count + row)
    stated = {name: texts(cells[n]).unique()[:50].to_pylist() for name, n in labels.items()}
    unit, note = _unit(
        [*chain(*rows[: at + 2]), *chain(*stated.values()), table.name.split("/")[-1]]
    )
    if any(tags_of(text) & _CHANNELS for text in chain(*stated.values())):
        if not any(all(map(parse_unit, filter(None, found))) for found in stated.values()):
            columns["unit"] = pa.repeat(unit, len(values))
        columns["value"] = values
    else:
        columns[f"Production ({unit})"] = values
    context = table.context(f"Read as a grid of days by times of day. {note}".strip())
    context["ends_intervals"] = ends
    return Typed(table.name, pa.table(columns), first_line=None, **context)


def _unit(around: list[str]) -> tuple[str, str]:
    """The one unit that the titles, the labels or the name state; and a note if there is none."""
    units = {unit.lower(): unit for text in around for unit in _UNIT.findall(text[:200])}
    energies = [unit for lower, unit in units.items() if lower.endswith("h")]
    # A title may give the plant's rating in kW beside energy in kWh.
    if len(found := energies or [*units.values()]) == 1:
        return found[0], ""
    return "kWh", "It states no unit; read as kWh in each interval (`units`: power_ac)."
