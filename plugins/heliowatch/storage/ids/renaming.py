"""Act on `previous_ids`: bring what is stored under a previous id to the present one.

A plant's files are copied, then one transaction changes the database, then the old files are
removed. Whatever is interrupted is finished by the next attempt.
"""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import date

from sqlalchemy import Connection

from heliowatch.fleet import Fleet, Plant
from heliowatch.storage.database import Database
from heliowatch.storage.folder import Folder
from heliowatch.storage.ids import plant_files, plant_rows, record
from heliowatch.storage.ids.record import Ids
from heliowatch.storage.leases import Lease
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.slug import slug

log = logging.getLogger(__name__)

_SECONDS_ON_OPENING = 10


class Busy(Trouble):
    """Another run holds the plant."""


def on_opening(fleet: Fleet, folder: Folder, db: Database) -> None:
    """Rename at once, so that pages and exports have the history before the next scan.

    What is busy, refused or not reached in time is left to `before_storing`.
    """
    with db.read() as connection:
        records = record.read(connection)
    former = _former_ids(fleet, records)
    leftovers = plant_files.stored_slugs(folder) if former else set()
    deadline = time.monotonic() + _SECONDS_ON_OPENING
    for plant in fleet.plants:
        own, earlier = records.get(plant.id) or Ids(), former.get(plant.id, [])
        _recall(plant, own, earlier)
        unfinished = any(slug(old) in leftovers for old in earlier)
        if (unfinished or _is_pending(plant, own)) and time.monotonic() < deadline:
            try:
                with holding(db, [plant.id]) as lease:
                    _rename(fleet, folder, db, plant, lease)
            except Busy:
                continue
            except Exception as error:  # It fails this plant alone, at its next ingestion.
                log.warning("%s", error)


def pending(db: Database, plants: Sequence[Plant]) -> set[str]:
    """The ids of those of the plants for which `before_storing` has work to do."""
    with db.read() as connection:
        records = record.read(connection, [plant.id for plant in plants])
    for plant in plants:
        _recall(plant, records.setdefault(plant.id, Ids()), [])
    return {plant.id for plant in plants if _is_pending(plant, records[plant.id])}


def before_storing(
    fleet: Fleet, folder: Folder, db: Database, plant: Plant, lease: Lease | None = None
) -> None:
    """Finish the plant's renaming or raise, so that its history cannot fork."""
    if pending(db, [plant]):
        with nullcontext(lease) if lease else holding(db, [plant.id]) as held:
            _rename(fleet, folder, db, plant, held)


@contextmanager
def holding(db: Database, plants: Sequence[str]) -> Iterator[Lease]:
    """The leases that the stages take on those plants, without waiting."""
    names = [f"plant:{plant}" for plant in plants]
    busy = Busy(f"a run is working on {' or '.join(plants)}. Try again when it has ended.")
    if (lease := Lease.take_some(db, names, len(names))) is None:
        raise busy
    with lease:
        if len(lease.names) < len(names):
            raise busy
        yield lease


def _former_ids(fleet: Fleet, records: Mapping[str, Ids]) -> dict[str, list[str]]:
    """By plant: the ids from which its data was moved, unless another plant has one now."""
    found: dict[str, list[str]] = {}
    in_use = set(fleet.plant_ids) if records else ()
    for old, own in records.items():
        if own.renamed_to and old not in in_use:
            found.setdefault(own.renamed_to, []).append(old)
    return found


def _recall(plant: Plant, own: Ids, former: Sequence[str]) -> None:
    """Add the previous ids that fleet.yaml no longer gives, since files still hold them."""
    plant.previous_ids.extend([old for old in former if old not in plant.previous_ids])
    if own.inverters:
        given, listed = plant.current_ids, {one.id: one for one in plant.inverters}
        for old, new in own.inverters.items():
            if old not in given and old not in listed and given.get(new, new) in listed:
                listed[given.get(new, new)].previous_ids.append(old)


def _naming(plant: Plant) -> tuple[list[str], dict[str, str]]:
    return sorted(plant.previous_ids), plant.current_ids


def _is_pending(plant: Plant, own: Ids) -> bool:
    taken_up_again = own.inverters and not own.inverters.keys().isdisjoint(plant.inverter_ids)
    return bool(own.renamed_to or taken_up_again or own.applied != _naming(plant))


def _rename(fleet: Fleet, folder: Folder, db: Database, plant: Plant, lease: Lease) -> None:
    with db.read() as connection:
        records = record.read(connection)
    successor = records.get(plant.id, Ids()).renamed_to
    if successor and successor not in (*plant.previous_ids, *fleet.plant_ids):
        raise HeliowatchError(
            f"{plant.id}: this plant was renamed to {successor!r}, which has its history. Use "
            f"that id, or give this one `previous_ids: [{successor}]` to take it back."
        )
    if previous := sorted(set(plant.previous_ids)):
        with holding(db, previous):
            _move_plant(folder, db, plant.id, previous, lease)
    with lease.write() as connection:
        own = record.of(connection, plant.id)
        _recall(plant, own, _former_ids(fleet, record.read(connection)).get(plant.id, []))
        _rename_inverters(connection, plant, own)
        own.renamed_to, own.applied = "", _naming(plant)
        record.write(connection, plant.id, own)


def _move_plant(folder: Folder, db: Database, new: str, previous: list[str], lease: Lease) -> None:
    with db.read() as connection:
        periods = {name: plant_rows.stored_period(connection, name) for name in [*previous, new]}
        records = record.read(connection)
    stored = {name: period for name, period in periods.items() if period}
    if len(stored) > 1:
        each = (f"{name!r} ({first} to {last})" for name, (first, last) in stored.items())
        raise HeliowatchError(
            f"{new}: data is stored under both {' and '.join(each)}, and a plant can carry on "
            "only one history. Nothing was changed. Remove the entry from `previous_ids`, or "
            "delete the history that you do not need with `heliowatch delete ID`."
        )
    for old in previous:
        if old in stored:
            plant_files.copy(folder, old, new, overwrite=True)
            with lease.write() as connection:
                plant_rows.move(connection, old, new)
                record.write(connection, new, records.get(old) or Ids())
                for name in [old, *(n for n, own in records.items() if own.renamed_to == old)]:
                    if name != new:
                        record.write(connection, name, Ids(renamed_to=new))
            plant_files.remove(folder, old)
        elif old in records and records[old].renamed_to == new:
            # After an interruption, or from a backup of the lake that is older than the renaming.
            plant_files.copy(folder, old, new, overwrite=False)
            plant_files.remove(folder, old)


def _rename_inverters(connection: Connection, plant: Plant, own: Ids) -> None:
    ids, listed = plant.current_ids, set(plant.inverter_ids)
    for old in sorted(listed & own.inverters.keys()):
        new = own.inverters.pop(old)
        if (new := ids.get(new, new)) not in listed:
            raise HeliowatchError(
                f"{plant.id}: the inverter {old!r} was renamed to {new!r}, which has its history. "
                f"Use that id, or give this one `previous_ids: [{new}]` to take it back."
            )
        if new != old:  # They are two after all, and the scan must part them from the start.
            own.unlisted[old] = date.min
    if not ids:
        return
    # These import pandas, which opening a store can otherwise do without.
    from heliowatch.storage.ids import inverter_rows
    from heliowatch.storage.records import assessments

    known = assessments.devices(connection, plant.id) | own.unlisted.keys()
    if found := {old: new for old, new in ids.items() if old in known}:
        inverter_rows.rename(connection, plant.id, found)
    own.inverters = {old: ids.get(new, new) for old, new in own.inverters.items()} | found
    for old, new in found.items():
        if old in own.unlisted:
            own.unlisted[new] = min(own.unlisted.pop(old), own.unlisted.get(new, date.max))
