"""One plant's new and changed files on their way into the lake and the database."""

import heapq
from collections.abc import Mapping, Sequence
from datetime import date
from operator import attrgetter

import pyarrow as pa
from sqlalchemy import Connection

from heliowatch.fleet import Plant
from heliowatch.ingest.partition import rows_digest
from heliowatch.pipeline.nightly.ingest.arrivals import Arrival
from heliowatch.pipeline.nightly.ingest.raw import RawDays
from heliowatch.pipeline.nightly.ingest.regroup import regroup
from heliowatch.pipeline.nightly.ingest.source import Found, Past, SourceReader
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources.contract import Unavailable
from heliowatch.storage.lake import concatenate
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import files, manifest
from heliowatch.storage.records.files import SeenFile
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.watchdog import made_progress

_NEIGHBOURS = 30
_BATCH_ROWS = 250_000


class Intake:
    """The last files that it reads are left for `record`, which takes a whole batch's at once."""

    def __init__(
        self, workspace: Workspace, plant: Plant, lease: Lease, stamps: dict[str, str]
    ) -> None:
        self._workspace, self._plant, self._lease = workspace, plant, lease
        self._raw, self.stamps = RawDays(workspace, plant, lease), stamps
        self.unrecorded: tuple[dict[date, str], list[SeenFile]] = {}, []
        """The digests of days that the lake has but not yet the database, and their files."""
        self.present: set[str] = set()
        """The keys of the files that the sources list now."""
        self.past = Past(lambda digest: self.stamps.get(files.settings_path(digest)), self._rows)

    def changed(self, reader: SourceReader, found: Sequence[Found]) -> list[Found]:
        return [file for file in found if self.stamps.get(file.key) != reader.stamp(file)]

    def prepare(self, readers: Sequence[SourceReader]) -> None:
        """Follow a change of the time zone, and note the settings for when they are corrected."""
        zone = self.stamps.get(files.ZONE)
        if zone is None:  # Releases before 1.2 kept it only within the digest of the settings.
            current = {key for reader in readers for key in reader.versions(self.stamps)}
            zone = self._plant.timezone if current and current == set(self.stamps) else ""
        if zone != self._plant.timezone:
            if zone:  # Half regrouped, the rows belong to neither zone.
                with self._lease.write() as connection:
                    files.record(connection, self._plant.id, [SeenFile(files.ZONE, "")])
            regroup(self._workspace, self._plant, self._lease)
        notes = {files.settings_path(reader.settings): reader.given for reader in readers}
        notes[files.ZONE] = self._plant.timezone
        if new := [SeenFile(*note) for note in notes.items() - self.stamps.items()]:
            with self._lease.write() as connection:
                files.record(connection, self._plant.id, new)

    def read(self, reader: SourceReader, found: list[Found], times: Mapping[str, float]) -> int:
        """Returns how many files were parsed. `times` gives each changed file's precedence."""
        changed = [file._replace(modified=times[file.key]) for file in self.changed(reader, found)]
        if not changed:
            return 0
        self._commit()
        # The latest files remember the source's order of day and month.
        latest = heapq.nlargest(_NEIGHBOURS + len(changed), found, key=attrgetter("modified"))
        with self._workspace.db.read() as connection:
            keys = {file.key for file in changed + latest}
            seen = files.seen(connection, self._plant.id, [*keys])
        entries: list[SeenFile] = []
        arrivals: list[Arrival] = []
        read = 0
        own = {key: seen[key] for key in keys & set(seen)}
        changed.sort(key=attrgetter("modified", "name"))
        try:
            for entry, arrival in reader.changes(changed, own):
                made_progress()
                entries.append(entry)
                arrivals += [arrival] if arrival else []
                read += arrival is not None
                if sum(len(each.rows) for each in arrivals) > _BATCH_ROWS:
                    self._store(entries, arrivals)
                    self._commit()
                    entries, arrivals = [], []
        except Unavailable:
            self._store(entries, arrivals)  # What came before is kept.
            raise
        self._store(entries, arrivals)
        return read

    def take_up_stored_days(self, days: list[date], entries: Mapping[date, Entry]) -> None:
        """Days that only the lake knows of, as after a restore of the database, are no data gap."""
        plant, lake = self._plant.id, self._workspace.lake
        unknown = [day for day in days if not entries.get(day, Entry()).ingested]
        months = set(lake.months("raw", plant)) if unknown else set()
        stored = self._raw.read([day for day in unknown if day.replace(day=1) in months])
        if found := {
            day: rows_digest(rows) for one in stored for day, rows in one.items() if len(rows)
        }:
            with self._lease.write() as connection:
                manifest.mark_ingested(connection, plant, found)

    def _store(self, entries: list[SeenFile], arrivals: list[Arrival]) -> None:
        if entries:
            digests = self._raw.add(arrivals, lambda file: file not in self.present)
            self.unrecorded = digests, entries

    def _commit(self) -> None:
        if self.unrecorded[1]:
            with self._lease.write() as connection:
                record(connection, {self._plant.id: self})
            self.unrecorded = {}, []

    def _rows(self, days: list[date]) -> pa.Table:
        return concatenate(rows for portion in self._raw.read(days) for rows in portion.values())


def record(connection: Connection, intakes: Mapping[str, Intake]) -> None:
    """Enter in the database what each plant's intake has last written to the lake."""
    digests = {
        (plant, day): digest
        for plant, intake in intakes.items()
        for day, digest in intake.unrecorded[0].items()
    }
    manifest.mark_all_ingested(connection, digests)
    files.record_all(connection, {plant: one.unrecorded[1] for plant, one in intakes.items()})
