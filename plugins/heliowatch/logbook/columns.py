"""Find a logbook's header row, and what each of its columns holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from heliowatch.fleet.plants import LogbookColumn
from heliowatch.ingest.headers.words import few, fold
from heliowatch.ingest.table import HEAD_ROWS
from heliowatch.ingest.timestamps.dates import is_clock, is_count, is_date
from heliowatch.logbook.taxonomy import plain

# Tried in this order: "end date" is an end, and "fault start" a start.
_WORDS = {
    "author": "by who author technician autor",
    "ignored": "operator assigned assignee owner cost costs kwh duration "
    "downtime status due updated modified acknowledged acknowledgement ack deadline",
    "end": "end ended ending to until till finish finished restored restoration stop repaired "
    "fixed off recovery recovered cleared clearance clear restart ende bis fin hasta gehen",
    "closed": "closed close resolved resolution completed completion complete geschlossen "
    "erledigt behoben cierre cerrado",
    "start": "start started starting from since begin began first occurrence occurred onset "
    "beginn von inicio desde aufgetreten kommen",
    "opened": "opened open created creation raised reported logged generated generation triggered "
    "erstellt gemeldet creado creación apertura",
    "when": "date day time timestamp datetime when datum zeit uhrzeit fecha hora",
    "severity": "severity priority level priorität prioridad",
    "notes": "notes note description desc comment comments details remarks remark message text "
    "summary title subject action beschreibung bemerkung descripción observaciones",
    "event": "event type kind category code fault alarm cause error issue problem activity work "
    "what ereignis art typ fehler störung tipo evento",
    "device": "device devices inverter inverters equipment asset unit component wechselrichter "
    "gerät wr inversor equipo",
    "plant": "plant site park station anlage planta",
    "reason": "reason grund motivo",
}
_ROLES = {role: set(plain(words).split()) for role, words in _WORDS.items()}
_TIMES = ("end", "closed", "start", "opened", "when")
_ZONE = re.compile(r"(?i)\(?(?<![a-z])((?:UTC|GMT)(?![a-z]) ?(?:[+-][\d:]+)?)\)?")
_MOST_WORDS = 5
_LOOK = 200
"""So many rows show what a column holds."""

Columns = dict[str, list[int]]
Given = Mapping[LogbookColumn, str | list[str] | None]


class Header(NamedTuple):
    row: int
    columns: Columns
    """The places of `start`, `end`, `device`, `text`, `severity`, `plant`, `reason`, `author`."""
    doubt: str
    """What to show the user if several columns could be the start."""


def find_header(rows: Sequence[Sequence[str]], given: Given) -> Header | None:
    """The row that names most columns, if it names a start and says what happened."""
    found = (_header(rows, number, given) for number in range(min(len(rows), HEAD_ROWS)))
    usable = [each for each in found if each and each.columns["start"] and each.columns["text"]]
    return max(usable, key=lambda each: sum(map(bool, each.columns.values())), default=None)


def named_headers(given: Given) -> dict[str, list[str]]:
    return {role: [v] if isinstance(v, str) else v or [] for role, v in given.items()}


def zone_in(header: str) -> str:
    """`UTC+10` for `Start (UTC+10)`; empty if it names none."""
    return found[1].upper().replace(" ", "") if (found := _ZONE.search(header)) else ""


def _header(rows: Sequence[Sequence[str]], number: int, given: Given) -> Header | None:
    names, below = rows[number], rows[number + 1 : number + 1 + _LOOK]
    folded = [fold(name) for name in names]
    named = named_headers(given)
    if not all(fold(name) in folded for headers in named.values() for name in headers):
        return None
    mapped = {role: [folded.index(fold(name)) for name in of] for role, of in named.items()}
    taken = {place for places in mapped.values() for place in places}

    cells = partial(_cells, below)
    found = _by_role(names, cells, taken)
    dated = {p for role in _TIMES for p in found[role] if any(map(_is_day, cells(p)))}
    columns = _start_and_end(found, cells, dated)
    described = "device", "severity", "plant", "event", "notes", "reason", "author"
    columns |= {role: found[role] for role in described}
    # A name is what people know a device by; a number beside it is the portal's own.
    columns["device"].sort(key=lambda place: "name" not in _words(names[place]))
    columns |= mapped
    columns["text"] = columns.pop("event") + columns.pop("notes")
    starts = [names[place] for place in columns["start"] if place in dated]
    doubt = ""
    if len(starts) > 1:
        doubt = f"{few(starts)} could each be the start; the first is used."
    return Header(number, columns, doubt)


def _cells(rows: Sequence[Sequence[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row) and row[place] not in ("", "-")]


def _by_role(names: Sequence[str], cells: Callable[[int], list[str]], taken: set[int]) -> Columns:
    found: Columns = {role: [] for role in _ROLES}
    for place, name in enumerate(names):
        roles = [] if place in taken else _roles(name)
        in_doubt = roles and roles[0] in _TIMES and roles[-1] not in _TIMES
        if in_doubt and cells(place) and not _has_times(cells(place)):
            # `Completion notes` is no time, and `Fault start` is no text.
            roles = [role for role in roles if role not in _TIMES]
        if roles:
            found[roles[0]].append(place)
    return found


def _start_and_end(found: Columns, cells: Callable[[int], list[str]], dated: set[int]) -> Columns:
    # A ticket is opened and closed later than its fault began and ended.
    timed = {role: [p for p in found[role] if _has_times(cells(p))] for role in _TIMES}
    start = timed["start"] or timed["opened"] or found["start"] or found["opened"]
    empty = [place for place in found["closed"] if not cells(place)]
    end = timed["end"] or timed["closed"] or found["end"] or empty
    # With "Date", "From" and "To", the date goes with both.
    shared = [p for p in found["when"] if p not in dated or not dated.intersection(start)]
    return {"start": sorted(start + shared), "end": end}


def _words(header: str) -> list[str]:
    """`EventStart` is two words."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _ZONE.sub(" ", header[:200]))).split()


def _roles(header: str) -> list[str]:
    """What a header could mean, the likeliest first."""
    words = _words(header)
    # A sentence is a title or a note, not a header.
    if len(words) > _MOST_WORDS or any(word.isdigit() for word in words):
        return []
    if words == ["last"]:
        return ["end"]
    if words in (["time", "on"], ["date", "on"], ["on", "time"], ["alarm", "on"], ["on"]):
        return ["start"]
    roles = [role for role, known in _ROLES.items() if known.intersection(words)]
    describes_device = {"device", "plant"} & set(roles) and {"type", "typ", "model"} & set(words)
    return ["ignored"] if describes_device else roles


def _is_day(cell: str) -> bool:
    return is_date(cell) or is_count(cell)


def _has_times(cells: list[str]) -> bool:
    return any(_is_day(cell) or is_clock(cell) for cell in cells)
