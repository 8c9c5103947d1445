"""Finding a logbook's header row, and what each of its columns holds."""

from collections.abc import Sequence

from heliowatch.ingest.table import HEAD_ROWS
from heliowatch.logbook.taxonomy import plain

# Tried in this order: "end date" is an end, and "fault start" a start.
_WORDS = {
    "ignored": "by who author technician operator assigned owner cost costs kwh duration downtime "
    "status",
    "end": "end ended ending to until till finish finished closed cleared resolved restored stop "
    "repaired fixed ende bis fin hasta",
    "start": "start started starting from since begin began opened first beginn von inicio desde",
    "when": "date day time timestamp datetime when occurred reported datum zeit uhrzeit fecha hora",
    "severity": "severity priority priorität prioridad",
    "notes": "notes note description comment comments details remarks remark message text summary "
    "action beschreibung bemerkung descripción observaciones",
    "event": "event type kind category code fault alarm cause error issue problem activity work "
    "what ereignis art typ fehler störung tipo evento",
    "device": "device devices inverter inverters equipment asset unit component wechselrichter "
    "gerät wr inversor equipo",
    "plant": "plant site park station anlage planta",
}
_ROLES = {role: set(plain(words).split()) for role, words in _WORDS.items()}
_MOST_WORDS = 5

Columns = dict[str, list[int]]


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, Columns] | None:
    """The row that names most columns, if it names a start and says what happened."""
    candidates = [(number, _columns(row)) for number, row in enumerate(rows[:HEAD_ROWS])]
    usable = [pair for pair in candidates if pair[1]["start"] and pair[1]["text"]]
    return max(usable, key=lambda pair: sum(map(bool, pair[1].values())), default=None)


def _columns(header: Sequence[str]) -> Columns:
    found: Columns = {role: [] for role in _ROLES}
    for place, cell in enumerate(header):
        words = plain(cell).split()
        roles = [role for role, known in _ROLES.items() if known.intersection(words)]
        if plain(cell) == "last":
            roles = ["end"]
        # A sentence is a title or a note, not a header.
        if roles and len(words) <= _MOST_WORDS and not any(word.isdigit() for word in words):
            found[roles[0]].append(place)
    # With "Date", "From" and "To", the date goes with both.
    found["start"] = sorted(found["start"] + found.pop("when"))
    found["text"] = found.pop("event") + found.pop("notes")
    return found
