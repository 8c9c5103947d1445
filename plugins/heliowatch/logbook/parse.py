"""From a logbook's table to entries. A line that cannot be used is named, and the rest go on."""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heliowatch.domain.contract import Exclusion
from heliowatch.domain.entries import Entry
from heliowatch.fleet import Plant
from heliowatch.ingest.timestamps.days import AmbiguousDates
from heliowatch.logbook.devices import named_devices, plant_names
from heliowatch.logbook.lines import Line, read_lines
from heliowatch.logbook.moments import Moment, day_after, moments
from heliowatch.logbook.taxonomy import Meaning, Taxonomy, plain, remedy_for
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

_SEVERITIES = {"1": 1, "2": 2, "3": 3, "4": 4, "low": 1, "minor": 1, "medium": 2, "high": 3}
_SEVERITIES |= {"major": 3, "critical": 4, "warning": 1, "urgent": 4}
_GOING_ON = {"open", "ongoing", "pending", "tbd", "offen", "abierto"}
_NO_END = {"", "n a", "na", "none", *_GOING_ON}
_PASSING = ("grid_outage", "curtailment", "heat", "humidity")
"""Nobody repairs these, so no later line ends them."""
_SOON = timedelta(days=60)
_MOST_QUOTED = 80
_EXCLUSION = re.compile(
    r"(?i)(^|[,;:(]|\s-)\s*(exclusi[oó]n|excluded|ausschluss)\s*($|[,;:.)]|-\s)"
)
"""The word must stand alone: "ground fault excluded" asks for nothing."""


class Logbook(NamedTuple):
    entries: list[Entry]
    problems: list[str]
    exclusions: Sequence[Exclusion] = ()


class _Source(NamedTuple):
    line: Line
    meaning: Meaning | None
    """None if the taxonomy knows none of its words."""


def read_logbook(data: bytes, name: str, plant: Plant, taxonomy: Taxonomy) -> Logbook:
    """The plant's entries and exclusions, and a sentence for each line with a problem.

    Raises HeliowatchError if the file as a whole cannot be read.
    """
    every, problems = read_lines(data, name, plant.logbook_columns)
    own = {"", "all", *plant_names(plant)}
    lines = [line for line in every if plain(line.plant) in own]
    if every and not lines:
        named = ", ".join(map(repr, sorted({line.plant for line in every})[:5]))
        remedy = "If they are all its own, set `logbook_columns: {plant: null}`."
        problem = f"{name} has no line for the plant {plant.id!r}, only for {named}. {remedy}"
        return Logbook([], [problem])
    stamps = [text for line in lines for text in (line.start, line.end or "")]
    try:
        times = moments(stamps, ZoneInfo(plant.timezone), plant.logbook_day_first) if lines else []
    except AmbiguousDates:
        raise HeliowatchError(
            f"{name}: its dates do not settle whether the day or the month comes first. "
            f"Set `logbook_day_first: true` or `false` on the plant {plant.id!r}."
        ) from None
    sources: dict[Entry, _Source] = {}
    excluded = []
    # An alarm log says the same few things thousands of times.
    explain, devices_of = cache(taxonomy.explain), cache(partial(named_devices, plant=plant))
    for line, start, end in zip(lines, times[::2], times[1::2], strict=True):
        meaning, devices = explain(line.texts), devices_of(line.device)
        try:
            if any(map(_EXCLUSION.search, line.texts)):
                excluded.append(_exclusion(line, start, end, devices))
                meaning = meaning or Meaning("note")
            entries = _entries(line, start, end, meaning or Meaning("fault"), devices, plant)
        except ValueError as problem:
            problems.append(f"{line.place} is left out: {problem}")
            continue
        sources |= dict.fromkeys(entries, _Source(line, meaning))
        if meaning is None:
            text = " ".join(line.texts)[:_MOST_QUOTED]
            problems.append(
                f"{line.place}: the taxonomy knows no word of {text!r}, so it counts as a fault of "
                "unknown cause. Add a rule to taxonomy.yaml."
            )
    book = _with_ends(sources)
    outages = [
        Exclusion(one.start, one.end, [one.device] if one.device else [], "", "", "grid_outage")
        for one in book.entries
        if one.cause == "grid_outage" and one.end
    ]
    return Logbook(book.entries, problems + book.problems, excluded + outages)


def _exclusion(
    line: Line, start: Moment | None, end: Moment | None, devices: list[str] | None
) -> Exclusion:
    """Raises ValueError with what is wrong."""
    texts = (_EXCLUSION.sub(" ", text).strip() for text in (*line.texts, line.reason))
    reason = ", ".join(filter(None, texts))
    if not (start and end and reason):
        raise ValueError("an exclusion needs a start, an end and a reason.")
    if devices is None:
        raise ValueError(f"the plant has no device {line.device!r}.")
    until = _until(line, start, end, Meaning("note")) or start.at
    return Exclusion(start.at, until, [*filter(None, devices)], reason, line.author, "logbook")


def _entries(
    line: Line,
    start: Moment | None,
    end: Moment | None,
    meaning: Meaning,
    devices: list[str] | None,
    plant: Plant,
) -> list[Entry]:
    """Those of each device that the line names. Raises ValueError with what is wrong."""
    kind, cause = meaning.kind, meaning.cause
    if kind == "note":
        return []
    if start is None:
        raise ValueError(f"its start, {line.start!r}, is not a date. Write it like 2024-05-31.")
    until = _until(line, start, end, meaning)
    if devices is None and cause in ("sensor_fault", "data_gap"):
        # Loggers and most sensors have no entry in fleet.yaml.
        devices = [line.device if cause == "sensor_fault" else ""]
    if devices is None:
        near = suggest(line.device, plant.inverter_ids)
        raise ValueError(f"the plant has no device {line.device!r}.{near}")
    code = next(iter(line.texts), "")[:_MOST_QUOTED]
    found = [Entry(kind, "", start.at, until, code=code)]
    if kind == "fault":
        severity = _SEVERITIES.get(plain(line.severity), meaning.severity)
        remedy = replace(found[0], kind=remedy_for(cause))
        found = [replace(found[0], cause=cause, severity=severity)]
        if meaning.repaired and until and not end:
            found.append(remedy)
    return [replace(entry, device=device) for entry in found for device in devices]


def _until(line: Line, start: Moment, end: Moment | None, meaning: Meaning) -> datetime | None:
    """The first instant after the line; None where only a later line can tell."""
    if end:
        until = day_after(end.at) if end.whole_day else end.at
        if until < start.at or (end.whole_day and until == start.at):
            raise ValueError(f"it ends on {line.end}, before its start on {line.start}.")
        return until
    if plain(line.end or "") not in _NO_END:
        raise ValueError(f"its end, {line.end!r}, is not a date. Write it like 2024-05-31.")
    over = (meaning.repaired or meaning.cause in _PASSING) and not _is_marked_open(line)
    lasting = meaning.kind == "new_normal" or (meaning.kind == "fault" and not over)
    return None if lasting else day_after(start.at)


def _with_ends(sources: Mapping[Entry, _Source]) -> Logbook:
    """End the faults that have no end of their own.

    One that stays open keeps every later day out of training, so the line has to mean that.
    """
    entries = sorted(sources, key=lambda entry: entry.start)
    work = [entry for entry in entries if entry.kind in ("repair", "cleaning")]
    problems = []
    for place, entry in enumerate(entries):
        if entry.kind != "fault" or entry.end:
            continue
        line, meaning = sources[entry]
        left_empty = line.end is not None and meaning is not None and entry.cause != "snow"
        may_stay_open = _is_marked_open(line) or left_empty
        remedy = _next_remedy(entry, work, sources)
        if remedy and (may_stay_open or remedy.start - entry.start <= _SOON):
            entries[place] = replace(entry, end=remedy.end)
        elif not may_stay_open:
            entries[place] = replace(entry, end=day_after(entry.start))
        elif not _is_marked_open(line) and entries[-1].start - entry.start > _SOON:
            problems.append(
                f"{line.place}: nothing ends this fault, so no later day is learned from. "
                "Fill in its end, or write `open` there."
            )
    return Logbook(entries, list(dict.fromkeys(problems)))


def _next_remedy(
    fault: Entry, work: Sequence[Entry], sources: Mapping[Entry, _Source]
) -> Entry | None:
    # A repair that is written without its time of day starts before the fault that it ends.
    since = bisect_left(work, fault.start - timedelta(days=1), key=lambda one: one.start)
    for later in work[since:]:
        meaning = sources[later].meaning
        # Cleaning the plant's pyranometer repairs no inverter.
        for_all = not later.device and meaning and meaning.cause in ("", fault.cause)
        fits = later.kind == remedy_for(fault.cause) and (later.device == fault.device or for_all)
        if fits and later.end and later.end > fault.start:
            return later
    return None


def _is_marked_open(line: Line) -> bool:
    return plain(line.end or "") in _GOING_ON
