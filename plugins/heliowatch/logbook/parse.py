"""From a logbook's table to entries. A line that cannot be used is named, and the rest go on."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heliowatch.entries import Entry
from heliowatch.errors import HeliowatchError
from heliowatch.fleet import Plant
from heliowatch.fleet.section import suggest
from heliowatch.ingest.dates import AmbiguousDates
from heliowatch.ingest.files import open_tables
from heliowatch.logbook.columns import find_header
from heliowatch.logbook.devices import named_devices
from heliowatch.logbook.moments import Moment, day_after, moments, stamp
from heliowatch.logbook.taxonomy import Meaning, Taxonomy, plain

_SEVERITIES = {"1": 1, "2": 2, "3": 3, "4": 4, "low": 1, "minor": 1, "medium": 2, "high": 3}
_SEVERITIES |= {"major": 3, "critical": 4}
_SOON = timedelta(days=60)
_NO_END = {"", "open", "ongoing", "pending", "n a", "na", "none", "tbd", "offen"}


class Logbook(NamedTuple):
    entries: list[Entry]
    problems: list[str]


class _Line(NamedTuple):
    place: str
    plant: str
    start: str
    end: str | None
    """None if the table has no such column."""
    device: str
    texts: tuple[str, ...]
    severity: str


def read_logbook(data: bytes, name: str, plant: Plant, taxonomy: Taxonomy) -> Logbook:
    """Raises HeliowatchError if the file as a whole cannot be read."""
    every = list(_lines(data, name))
    lines = [line for line in every if plain(line.plant) in ("", "all", plain(plant.id))]
    if every and not lines:
        named = ", ".join(map(repr, sorted({line.plant for line in every})[:5]))
        return Logbook([], [f"{name} has no line for the plant {plant.id!r}, only for {named}."])
    stamps = [text for line in lines for text in (line.start, line.end or "")]
    try:
        times = moments(stamps, ZoneInfo(plant.timezone), plant.logbook_day_first) if lines else []
    except AmbiguousDates:
        raise HeliowatchError(
            f"{name}: its dates do not settle whether the day or the month comes first. "
            f"Set `logbook_day_first: true` or `false` on the plant {plant.id!r}."
        ) from None
    book = Logbook([], [])
    # An alarm log says the same few things thousands of times.
    explain, devices_of = cache(taxonomy.explain), cache(partial(named_devices, plant=plant))
    for line, start, end in zip(lines, times[::2], times[1::2], strict=True):
        meaning = explain(line.texts)
        try:
            book.entries.extend(_entries(line, start, end, meaning, devices_of(line.device), plant))
        except ValueError as problem:
            book.problems.append(f"{line.place} is left out: {problem}")
            continue
        if meaning is None:
            book.problems.append(
                f"{line.place}: the taxonomy knows no word of {' '.join(line.texts)[:80]!r}, so it "
                "counts as a fault of unknown cause. Add a rule to taxonomy.yaml."
            )
    entries = sorted(dict.fromkeys(book.entries), key=lambda entry: entry.start)
    has_ends = any(line.end is not None for line in lines)
    work = [entry for entry in entries if entry.kind in ("repair", "cleaning")]
    return Logbook([_closed(entry, work, has_ends) for entry in entries], book.problems)


def _lines(data: bytes, name: str) -> Iterator[_Line]:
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
            yield _Line(
                place=f"{place}, line {number}",
                plant=next(iter(cells["plant"]), ""),
                start=stamp(cells["start"]),
                end=stamp(cells["end"], cells["start"]) if columns["end"] else None,
                device=next(iter(cells["device"]), ""),
                texts=tuple(cells["text"]),
                severity=plain(" ".join(cells["severity"])),
            )


def _entries(
    line: _Line,
    start: Moment | None,
    end: Moment | None,
    meaning: Meaning | None,
    devices: list[str] | None,
    plant: Plant,
) -> list[Entry]:
    """One for each device that the line names. Raises ValueError with what is wrong."""
    kind, cause, severity = meaning or Meaning("fault", "", 2)
    if kind == "note":
        return []
    if start is None:
        raise ValueError(f"its start, {line.start!r}, is not a date. Write it like 2024-05-31.")
    if end is None and plain(line.end or "") not in _NO_END:
        raise ValueError(f"its end, {line.end!r}, is not a date. Write it like 2024-05-31.")
    if end:
        until = day_after(end.at) if end.whole_day else end.at
    elif kind in ("fault", "new_normal"):
        until = None
    else:
        until = day_after(start.at)
    if until and (until < start.at or (end and end.whole_day and until == start.at)):
        raise ValueError(f"it ends on {line.end}, before its start on {line.start}.")
    if devices is None and cause in ("sensor_fault", "data_gap"):
        # Loggers and most sensors have no entry in fleet.yaml.
        devices = [line.device if cause == "sensor_fault" else ""]
    if devices is None:
        near = suggest(line.device, plant.inverter_ids)
        raise ValueError(f"the plant has no device {line.device!r}.{near}")
    if kind == "fault":
        severity = _SEVERITIES.get(line.severity, severity)
    else:
        cause, severity = "", 1
    code = next(iter(line.texts), "")[:80]
    return [Entry(kind, device, start.at, until, cause, severity, code) for device in devices]


def _closed(entry: Entry, work: Sequence[Entry], may_stay_open: bool) -> Entry:
    """A fault without an end lasts until its device's next repair; dirt or snow, until cleaned.

    A logbook of single dates cannot say that a fault goes on, so there it needs a repair soon.
    """
    if entry.kind != "fault" or entry.end:
        return entry
    remedy = "cleaning" if entry.cause in ("soiling", "snow") else "repair"
    # A repair that is written without its time of day starts before the fault that it ends.
    since = bisect_left(work, entry.start - timedelta(days=1), key=lambda one: one.start)
    for later in work[since:]:
        ends_it = later.kind == remedy and later.device in ("", entry.device)
        if ends_it and later.end and later.end > entry.start:
            if may_stay_open or later.start - entry.start <= _SOON:
                return replace(entry, end=later.end)
            break
    return entry if may_stay_open else replace(entry, end=day_after(entry.start))
