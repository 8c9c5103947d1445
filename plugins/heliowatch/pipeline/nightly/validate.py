"""The validation stage: raw rows to samples, with bad values rejected with their reason."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from heliowatch.domain.findings import DataFinding
from heliowatch.domain.signals import SATELLITE
from heliowatch.domain.units import Unit
from heliowatch.fleet import Plant
from heliowatch.ingest.partition import (
    day_slices,
    day_tables,
    digest,
    has_values,
    local_days,
    row_hashes,
    rows_digest,
)
from heliowatch.pipeline.nightly.ingest.arrivals import with_current_ids
from heliowatch.pipeline.nightly.ingest.raw import verified_days
from heliowatch.pipeline.stage import Held, in_batches, nightly_batch, write_together
from heliowatch.pipeline.workspace import Workspace
from heliowatch.quality.batch import Batch
from heliowatch.quality.clock import judge_clock, measure_lateness
from heliowatch.quality.devices import check_components, check_devices, drop_idle_inputs
from heliowatch.quality.filled import check_filled
from heliowatch.quality.frozen import check_frozen
from heliowatch.quality.rules import Rule
from heliowatch.quality.scale import ReadAs, Scales, check_scale
from heliowatch.quality.sign import check_sign
from heliowatch.quality.spikes import check_spikes
from heliowatch.quality.suite import check_expectations
from heliowatch.quality.team import team_rules
from heliowatch.storage.lake import Lake, concatenate
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checks, files, findings, manifest
from heliowatch.storage.records.manifest import Entry
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.util.errors import NeedsRepair

_BATCH_ROWS = 250_000
_CLOCK_MEMORY = timedelta(days=400)


@dataclass(frozen=True)
class _Part:
    """Some days of one plant, between the checks of their own and the shared expectations."""

    plant: Plant
    lease: Lease
    rules: str
    pending: dict[date, Entry]
    """All the plant's days that are being validated."""
    days: dict[date, str]
    batch: Batch | None
    scales: dict[date, dict[str, Any]]


def validate(workspace: Workspace, plants: Sequence[Plant]) -> list[Outcome]:
    work = partial(_validate_plants, workspace)
    return in_batches(workspace, plants, "validate", work, nightly_batch(plants))


def _validate_plants(workspace: Workspace, held: Held) -> list[Outcome]:
    team = team_rules(workspace.fleet)
    waiting: list[_Part] = []
    ids = [plant.id for plant, _ in held]
    with workspace.db.read() as connection:
        pending = manifest.unvalidated(connection, ids)
        latest = checks.last_before(connection, ids)
    for plant, lease in held:
        rules = rules_digest(plant, team)
        own, scales = _pending(
            workspace, plant, lease, rules, pending[plant.id], latest.get(plant.id)
        )
        pending[plant.id] = own
        read_as = units_read(workspace, plant)
        for days, tables in _raw_days(workspace, plant, own):
            batch = Batch(plant, concatenate(tables)) if tables else None
            after = inspect(batch, scales, days, read_as)
            waiting.append(_Part(plant, lease, rules, own, days, batch, after))
            if sum(len(part.batch or ()) for part in waiting) >= _BATCH_ROWS:
                _finish(workspace, waiting, team)
                waiting = []
    _finish(workspace, waiting, team)
    return [_outcome(plant, len(days)) for plant, days in pending.items()]


def rules_digest(plant: Plant, team: Sequence[Rule]) -> str:
    ratings = [
        (one.id, one.dc_kw, one.ac_kw, *one.ratings, *one.previous_ids) for one in plant.inverters
    ]
    own = [rule.model_dump() for rule in team if rule.plants is None or plant.id in rule.plants]
    return digest(repr((plant.latitude, plant.longitude, ratings, own)).encode())


def units_read(workspace: Workspace, plant: Plant) -> ReadAs:
    @cache
    def read_as(file: str, signal: str) -> Unit | None:
        with workspace.db.read() as connection:
            entry = files.seen(connection, plant.id, [file]).get(file)
        stored = entry and entry.details.get("units", {}).get(signal)
        return Unit(*stored) if stored else None

    return read_as


def _pending(
    workspace: Workspace,
    plant: Plant,
    lease: Lease,
    rules: str,
    days: dict[date, Entry],
    latest: checks.Checked | None,
) -> tuple[dict[date, Entry], Scales]:
    """Every day from the first that changed, since each hands on what it showed of the units."""
    if latest is None:
        return days, Scales()
    since = date.min if latest.rules != rules else min(days, default=date.max)
    if since > latest.day:
        return days, Scales.load(latest.scales)
    oldest_raw = min(workspace.lake.months("raw", plant.id), default=date.max)
    with lease.write() as connection:
        manifest.revalidate(connection, plant.id, since, oldest_raw)
        days = manifest.unvalidated(connection, [plant.id])[plant.id]
        before = checks.last_before(connection, [plant.id], min(days, default=date.max))
    return days, Scales.load(before[plant.id].scales if before else {})


def _raw_days(
    workspace: Workspace, plant: Plant, pending: dict[date, Entry]
) -> Iterator[tuple[dict[date, str], list[pa.Table]]]:
    """Each day's digest, and the rows, in portions that keep the memory small."""
    days: dict[date, str] = {}
    tables: list[pa.Table] = []
    for portion in verified_days(workspace.lake, plant, pending):
        for day, rows in portion.items():
            if (local_days(rows["timestamp"], plant.timezone) != np.datetime64(day)).any():
                raise NeedsRepair(f"the raw rows of {day} are grouped by another time zone's days.")
            days[day] = pending[day].ingested
            if days[day] == manifest.BEING_WRITTEN:
                days[day] = rows_digest(workspace.lake.tables("raw", plant.id, [day])[day])
        tables += filter(len, portion.values())
        if sum(map(len, tables)) >= _BATCH_ROWS:
            yield days, tables
            days, tables = {}, []
    if days:
        yield days, tables


def inspect(
    batch: Batch | None, scales: Scales, days: Iterable[date], read_as: ReadAs
) -> dict[date, dict[str, Any]]:
    """The checks that need a device's whole day. Returns `scales` as it stood after each day."""
    carried, after = scales.dump(), {}
    if batch:
        check_devices(batch)
        check_components(batch)
        drop_idle_inputs(batch)
        check_sign(batch)
        after = check_scale(batch, scales, read_as)
        check_filled(batch)
        check_frozen(batch)
        check_spikes(batch)
    return {day: (carried := after.get(day, carried)) for day in days}


def _finish(workspace: Workspace, parts: Sequence[_Part], team: Sequence[Rule]) -> None:
    if batches := [part.batch for part in parts if part.batch]:
        check_expectations(batches, team)
    written = [_write_days(workspace, part) for part in parts]
    if not parts:
        return
    clocks = _changed_clocks(workspace, parts, [checked for _, checked, _ in written])
    validated: dict[tuple[str, date], manifest.Validated] = {}
    checked: list[tuple[str, checks.Checked]] = []
    found: list[tuple[str, Sequence[date | None], list[DataFinding]]] = []
    with write_together([(part.plant, part.lease) for part in parts]) as connection:
        for part, (days, own, renamed) in zip(parts, written, strict=True):
            plant = part.plant.id
            validated |= {(plant, day): one for day, one in days.items()}
            checked += [(plant, one) for one in own]
            found.append((plant, list(part.days), part.batch.findings if part.batch else []))
            manifest.keep_scanned(connection, plant, renamed)
        found += [(plant, [None], own) for plant, own in clocks.items()]
        manifest.mark_validated(connection, validated)
        checks.record(connection, checked)
        findings.replace_all(connection, "validate", found)


def _write_days(
    workspace: Workspace, part: _Part
) -> tuple[dict[date, manifest.Validated], list[checks.Checked], dict[date, tuple[str, str]]]:
    """Write the lake's files, and return what the database is to say of them."""
    lake, plant, batch = workspace.lake, part.plant.id, part.batch
    samples: dict[date, pa.Table] = {}
    rejected: dict[date, pa.Table] = {}
    digests: dict[date, str] = {}
    if batch:
        table = batch.samples()
        kept = has_values(table)
        # A weather service alone does not make a day one with samples.
        measured = np.array([name != SATELLITE for name in batch.devices])[batch.device]
        kept &= np.isin(batch.day, np.unique(batch.day[kept & measured]))
        table, slices = table if kept.all() else table.filter(kept), day_slices(batch.day[kept])
        hashes, samples = row_hashes(table), day_tables(table, slices)
        digests = {day: digest(hashes[rows]) for day, rows in slices.items()}
        rejected = batch.rejected()
    renamed = _only_renamed(workspace, part.plant, samples)
    _replace_days(lake, "samples", plant, samples, part.days)
    # Looking for the rejected values of a new day would cost most plants two requests in vain.
    known = [day for day in part.days if part.pending[day] != Entry(part.pending[day].ingested)]
    _replace_days(lake, "rejected", plant, rejected, known)
    lateness = measure_lateness(batch) if batch else {}
    validated = {
        day: manifest.Validated(
            raw, digests.get(day, ""), len(samples.get(day, ())), len(rejected.get(day, ()))
        )
        for day, raw in part.days.items()
    }
    checked = [
        checks.Checked(d, part.rules, part.scales[d], lateness.get(d, {})) for d in part.days
    ]
    return validated, checked, renamed


def _replace_days(
    lake: Lake, area: str, plant: str, tables: dict[date, pa.Table], days: Iterable[date]
) -> None:
    """Write the tables, and empty what is stored for the other `days`."""
    stale = lake.tables(area, plant, set(days) - set(tables))
    lake.write(area, plant, tables | {day: pa.table({}) for day, old in stale.items() if len(old)})


def _only_renamed(
    workspace: Workspace, plant: Plant, samples: dict[date, pa.Table]
) -> dict[date, tuple[str, str]]:
    """The days that differ from the stored ones only in inverters' ids, with both digests."""
    stored: dict[date, pa.Table] = {}
    if plant.current_ids:
        with suppress(NeedsRepair):  # They are about to be replaced.
            stored = workspace.lake.tables("samples", plant.id, samples)
    return {
        day: (rows_digest(old), rows_digest(samples[day]))
        for day, old in stored.items()
        if len(old)
        and np.array_equal(
            np.sort(row_hashes(with_current_ids(old, plant.current_ids))),
            np.sort(row_hashes(samples[day])),
        )
    }


def _changed_clocks(
    workspace: Workspace, parts: Sequence[_Part], checked: Sequence[list[checks.Checked]]
) -> dict[str, list[DataFinding]]:
    """By plant. They are stored with the days, since a second run would find no day to do."""
    last = {part.plant.id: part for part in parts}
    with workspace.db.read() as connection:
        stored = findings.undated(connection, [*last], "validate")
        since = {name: min(part.pending) - _CLOCK_MEMORY for name, part in last.items()}
        lateness = checks.lateness(connection, since)
    for part, days in zip(parts, checked, strict=True):
        lateness[part.plant.id] |= {one.day: one.lateness for one in days}
    found = {name: _judge_clocks(part.plant, lateness[name]) for name, part in last.items()}
    return {name: own for name, own in found.items() if own != stored[name]}


def _judge_clocks(plant: Plant, lateness: dict[date, dict[str, float]]) -> list[DataFinding]:
    """The clocks are judged over many days, but only to be reported: no sample depends on it."""
    found, days = [], sorted(lateness.items())
    for source in plant.sources:
        own = {day: late[source.name] for day, late in days if source.name in late}
        if message := judge_clock(plant, source, own):
            found.append(DataFinding("clock", message))
    return found


def _outcome(plant: str, days: int) -> Outcome:
    message = f"Validated {days} day(s)." if days else "No day was new or changed."
    return Outcome(plant, "validate", "ok", message)
