"""Which plant-days exist and how far each has come, so that no stage lists or rereads the lake."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, case, func, select, update

from heliowatch.storage.database import upsert
from heliowatch.storage.parameters import FIRST, LAST, PLANT, PLANTS, from_days, in_periods, of
from heliowatch.storage.tables import manifest

_BLANK = dict.fromkeys(["ingested", "validated", "samples", "scanned", "scan_settings"], "") | {
    "rows": 0,
    "rejected": 0,
}
_STALE = "stale"
"""In place of a digest, so that it differs from every one."""
_NOTIFIED = "notified of "
"""Before a day's digest in `scanned`: the routes know that these samples are yet to be scanned."""
_ALONE = ""
"""In place of the neighbours' digest, on the days that release 1.0.0 scanned without them."""

NO_ROWS = hashlib.sha256().hexdigest()[:16]
"""The digest of a raw day without rows."""
BEING_WRITTEN = "being written"
"""In place of a raw day's digest, so that a crash is not taken for a restored file."""

_c = manifest.c
_OWN = (_c.plant == PLANT) & _c.day.between(FIRST, LAST)
_THEIRS = _c.plant.in_(PLANTS) & (_c.day >= FIRST)
_HAS_SAMPLES, _IS_CHANGED, _IS_SCANNED = (
    _c.rows > 0,
    _c.samples != _c.scanned,
    _c.scan_settings != "",
)
_ENTRY = select(
    _c.plant, _c.day, _c.ingested, _c.validated, _c.samples, _c.rows, _c.rejected
).order_by(_c.day)
_UNVALIDATED = _ENTRY.where(_c.plant.in_(PLANTS), _c.ingested != _c.validated)
_ENTRIES = _ENTRY.where(_THEIRS, _c.day <= LAST)
_STORED = select(_c.day).where(_OWN, _HAS_SAMPLES).order_by(_c.day)
_DIGESTS = select(_c.plant, _c.day, _c.samples).where(_THEIRS, _c.day <= LAST, _HAS_SAMPLES)
_INPUTS = select(_c.plant, _c.day, _c.samples, _c.neighbours).where(_THEIRS)
_CHANGED = select(_c.plant, _c.day).where(_c.plant.in_(PLANTS), _IS_CHANGED).order_by(_c.day)
_ACKNOWLEDGE = update(manifest).where(_THEIRS, _IS_CHANGED).values(scanned=_c.samples)
_SCANNED = select(_c.day, _c.scan_settings).where(_OWN, _IS_SCANNED)
_TALLY = (
    select(
        _c.plant,
        func.count(case((_IS_SCANNED, 1))),
        func.count(case((_IS_CHANGED, 1))),
        func.min(case((_IS_CHANGED, _c.day))),
        func.max(case((_HAS_SAMPLES & (_c.day <= LAST), _c.day))),
    )
    .where(_c.plant.in_(PLANTS))
    .group_by(_c.plant)
)


class Tally(NamedTuple):
    """Of a plant's days."""

    scanned: int = 0
    changed: int = 0
    first_changed: date | None = None
    last_stored: date | None = None


class Entry(NamedTuple):
    """What the lake should hold of a day: digests, and how many samples and rejected values."""

    ingested: str = ""
    validated: str = ""
    samples: str = ""
    rows: int = 0
    rejected: int = 0

    @property
    def has_expired(self) -> bool:
        return bool(self.samples) and not self.rows

    @property
    def has_raw_rows(self) -> bool:
        return self.ingested not in ("", NO_ROWS) and not self.has_expired


class Stale(NamedTuple):
    """A scanned day, with the digest of the samples that it has had since."""

    plant: str
    day: date
    samples: str


class Validated(NamedTuple):
    ingested: str
    """The digest of the raw day that was validated."""
    samples: str
    """The digest of what was kept. The day is scanned again only if this changes."""
    rows: int
    rejected: int


def mark_ingested(connection: Connection, plant: str, digests: Mapping[date, str]) -> None:
    mark_all_ingested(connection, {(plant, day): digest for day, digest in digests.items()})


def mark_all_ingested(connection: Connection, digests: Mapping[tuple[str, date], str]) -> None:
    _set(connection, {key: {"ingested": digest} for key, digest in digests.items()})


def entries(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> dict[date, Entry]:
    return entries_in(connection, {plant: (first, last)})[plant]


def entries_in(
    connection: Connection, periods: Mapping[str, tuple[date, date]]
) -> dict[str, dict[date, Entry]]:
    """By plant, the days of its period in order."""
    found: dict[str, dict[date, Entry]] = {plant: {} for plant in periods}
    for values in in_periods(periods):
        for plant, day, *entry in connection.execute(_ENTRIES, values):
            found[plant][day] = Entry(*entry)
    return found


def unvalidated(connection: Connection, plants: Sequence[str]) -> dict[str, dict[date, Entry]]:
    """Each plant's days whose raw rows are new or changed."""
    found: dict[str, dict[date, Entry]] = {plant: {} for plant in plants}
    for plant, day, *entry in connection.execute(_UNVALIDATED, {"all_of": plants}):
        found[plant][day] = Entry(*entry)
    return found


def mark_validated(connection: Connection, days: Mapping[tuple[str, date], Validated]) -> None:
    values = {key: one._asdict() | {"validated": one.ingested} for key, one in days.items()}
    _set(connection, values)


def revalidate(connection: Connection, plant: str, since: date, oldest_raw: date) -> None:
    """Have days validated again, as after a change of the rules. Expired days keep their result."""
    unexpired = _HAS_SAMPLES | ((_c.samples == "") & (_c.day >= oldest_raw))
    days = update(manifest).where(_c.plant == plant, _c.day >= since, unexpired)
    connection.execute(days.values(validated=""))


def mark_unvalidated(connection: Connection, plant: str, days: Iterable[date]) -> None:
    _set(connection, {(plant, day): {"validated": ""} for day in days})


def mark_changed(connection: Connection, plant: str, days: Iterable[date]) -> None:
    """Have days scanned again although their samples are the same."""
    _set(connection, {(plant, day): {"scanned": _STALE} for day in days})


def stored_days(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[date]:
    """The days that have samples."""
    return list(connection.scalars(_STORED, of(plant, first, last)).all())


def digests_of_plants(
    connection: Connection, plants: Sequence[str], first: date, last: date
) -> dict[tuple[str, date], str]:
    rows = connection.execute(_DIGESTS, {"all_of": plants, "first": first, "last": last})
    return {(plant, day): digest for plant, day, digest in rows}


def first_stored_day(connection: Connection, plant: str) -> date | None:
    return connection.scalar(_STORED.limit(1), of(plant))


def changed_days(connection: Connection, plants: Sequence[str]) -> dict[str, list[date]]:
    """Each plant's days whose samples the scan has not yet reckoned with."""
    found: dict[str, list[date]] = {plant: [] for plant in plants}
    for plant, day in connection.execute(_CHANGED, {"all_of": plants}):
        found[plant].append(day)
    return found


def note_neighbours(
    connection: Connection, near: Mapping[str, Sequence[str]], since: Mapping[str, date]
) -> None:
    """Count among a plant's `changed_days` those on which its neighbours' samples have changed."""
    stale = []
    for values in from_days(since):
        plants = values["all_of"]
        everyone = [*{*plants, *(other for plant in plants for other in near[plant])}]
        noted: dict[str, dict[date, str | None]] = defaultdict(dict)
        samples: dict[str, dict[date, tuple[str, str]]] = defaultdict(dict)
        rows = connection.execute(_INPUTS, values | {"all_of": everyone}).all()
        for plant, day, digest, neighbours in rows:
            noted[plant][day] = neighbours
            if digest:
                samples[plant][day] = plant, digest
        for plant in plants:
            theirs = [samples[other] for other in sorted(near[plant])]
            stale += [
                {**_BLANK, "plant": plant, "day": day, "neighbours": digest, "scanned": _STALE}
                for day, digest in _differences(noted[plant], theirs)
            ]
    upsert(connection, manifest, stale, update=["neighbours", "scanned"])


def _differences(
    noted: Mapping[date, str | None], theirs: Sequence[Mapping[date, tuple[str, str]]]
) -> Iterator[tuple[date, str | None]]:
    """The days on which the digest of the neighbours' samples is not the noted one."""
    alone = max((day for day, digest in noted.items() if digest == _ALONE), default=date.min)
    for day in sorted(set(noted).union(*theirs)):
        each = [other[day] for other in theirs if day in other]
        now = hashlib.sha256(repr(each).encode()).hexdigest()[:12] if each else None
        if day > alone and noted.get(day) != now:
            yield day, now


def acknowledge(connection: Connection, since: Mapping[str, date]) -> None:
    """Record that nothing made from older samples of these days is left."""
    for values in from_days(since):
        connection.execute(_ACKNOWLEDGE, values)


def stale_unnotified(connection: Connection) -> list[Stale]:
    """In order of day."""
    chosen = _IS_SCANNED, _IS_CHANGED, _c.scanned != _NOTIFIED + _c.samples
    query = select(_c.plant, _c.day, _c.samples).where(*chosen).order_by(_c.day)
    return [Stale(*row) for row in connection.execute(query)]


def mark_notified(connection: Connection, days: Iterable[Stale]) -> None:
    """They go on counting as changed, and are news again if they change again."""
    for plant, day, samples in days:
        one = update(manifest).where(_c.plant == plant, _c.day == day, _IS_CHANGED)
        connection.execute(one.values(scanned=_NOTIFIED + samples))


def keep_scanned(connection: Connection, plant: str, days: Mapping[date, tuple[str, str]]) -> None:
    """What was scanned with the first of a day's two digests holds for the second too."""
    for day, (before, now) in days.items():
        one = update(manifest).where(_c.plant == plant, _c.day == day, _c.scanned == before)
        connection.execute(one.values(scanned=now))


def mark_scanned(connection: Connection, settings: Mapping[tuple[str, date], str]) -> None:
    _set(connection, {key: {"scan_settings": digest} for key, digest in settings.items()})


def scanned_with(connection: Connection, plant: str, first: date, last: date) -> dict[date, str]:
    """The digest of the settings under which each scanned day was scanned."""
    rows = connection.execute(_SCANNED, of(plant, first, last))
    return {row.day: row.scan_settings for row in rows}


def tallies(connection: Connection, last: Mapping[str, date]) -> dict[str, Tally]:
    """By plant. `last_stored` is the last day with samples up to the plant's `last`."""
    found = dict.fromkeys(last, Tally())
    for values in in_periods({plant: (date.min, day) for plant, day in last.items()}):
        found |= {row.plant: Tally(*row[1:]) for row in connection.execute(_TALLY, values)}
    return found


def mark_expired(connection: Connection, plant: str, before: date) -> None:
    old = update(manifest).where(manifest.c.plant == plant, manifest.c.day < before)
    emptied = {"rows": 0, "ingested": NO_ROWS, "validated": NO_ROWS}
    connection.execute(old.where(manifest.c.ingested != NO_ROWS).values(emptied))


def _set(connection: Connection, days: Mapping[tuple[str, date], Mapping[str, object]]) -> None:
    rows = [{**_BLANK, "plant": plant, "day": day, **own} for (plant, day), own in days.items()]
    upsert(connection, manifest, rows, update=list(next(iter(days.values()), ())))
