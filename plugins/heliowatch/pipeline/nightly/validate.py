"""The validation stage: raw rows to samples, with bad values rejected with their reason."""

from collections.abc import Iterator, Sequence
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
from heliowatch.ingest.partition import day_slices, day_tables, digest, row_hashes
from heliowatch.pipeline.stage import Held, in_batches
from heliowatch.pipeline.workspace import Workspace
from heliowatch.quality.batch import Batch
from heliowatch.quality.clock import judge_clock, measure_lateness
from heliowatch.quality.devices import check_devices, drop_idle_inputs
from heliowatch.quality.frozen import check_frozen
from heliowatch.quality.rules import Rule
from heliowatch.quality.scale import ReadAs, Scales, check_scale
from heliowatch.quality.sign import check_sign
from heliowatch.quality.spikes import check_spikes
from heliowatch.quality.suite import check_expectations
from heliowatch.quality.team import team_rules
from heliowatch.storage.lake import to_frame
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checks, files, findings, manifest
from heliowatch.storage.records.outcomes import Outcome

_BATCH_ROWS = 400_000
_DAYS_PER_READ = 16
_CLOCK_MEMORY = timedelta(days=400)


@dataclass(frozen=True)
class _Part:
    """Some days of one plant, between the checks of their own and the shared expectations."""

    plant: Plant
    lease: Lease
    rules: str
    days: dict[date, str]
    batch: Batch | None
    scales: dict[date, dict[str, Any]]


def validate(workspace: Workspace, plants: Sequence[Plant]) -> list[Outcome]:
    return in_batches(workspace, plants, "validate", partial(_validate_plants, workspace), size=25)


def _validate_plants(workspace: Workspace, held: Held) -> list[Outcome]:
    team = team_rules(workspace.fleet)
    waiting: list[_Part] = []
    pending = {}
    for plant, lease in held:
        rules = rules_digest(plant, team)
        pending[plant.id], scales = _pending(workspace, plant, lease, rules)
        read_as = _read_as(workspace, plant)
        for days, tables in _raw_days(workspace, plant, pending[plant.id]):
            batch = Batch(plant, to_frame(tables)) if tables else None
            waiting.append(
                _Part(plant, lease, rules, days, batch, _inspect(batch, scales, days, read_as))
            )
            if sum(len(part.batch or ()) for part in waiting) >= _BATCH_ROWS:
                _finish(workspace, waiting, team)
                waiting = []
    _finish(workspace, waiting, team)
    return [_conclude(workspace, plant, lease, [*pending[plant.id]]) for plant, lease in held]


def rules_digest(plant: Plant, team: Sequence[Rule]) -> str:
    ratings = [(inverter.id, inverter.dc_kw, inverter.ac_kw) for inverter in plant.inverters]
    own = [rule.model_dump() for rule in team if rule.plants is None or plant.id in rule.plants]
    return digest(repr((plant.latitude, plant.longitude, ratings, own)).encode())


def _read_as(workspace: Workspace, plant: Plant) -> ReadAs:
    @cache
    def read_as(file: str, signal: str) -> Unit | None:
        with workspace.db.read() as connection:
            entry = files.seen(connection, plant.id, [file]).get(file)
        stored = entry and entry.details.get("units", {}).get(signal)
        return Unit(*stored) if stored else None

    return read_as


def _pending(
    workspace: Workspace, plant: Plant, lease: Lease, rules: str
) -> tuple[dict[date, str], Scales]:
    """Every day from the first that changed, since each hands on what it showed of the units."""
    with workspace.db.read() as connection:
        days, latest = (
            manifest.unvalidated(connection, plant.id),
            checks.last_before(connection, plant.id),
        )
    if latest is None:
        return days, Scales()
    since = date.min if latest.rules != rules else min(days, default=date.max)
    if since > latest.day:
        return days, Scales.load(latest.scales)
    # Days whose raw rows have expired keep their result.
    since = max(since, min(workspace.lake.months("raw", plant.id), default=since))
    with lease.write() as connection:
        manifest.revalidate(connection, plant.id, since)
        before = checks.last_before(connection, plant.id, since)
        return manifest.unvalidated(connection, plant.id), Scales.load(
            before.scales if before else {}
        )


def _raw_days(
    workspace: Workspace, plant: Plant, pending: dict[date, str]
) -> Iterator[tuple[dict[date, str], list[pa.Table]]]:
    """In portions that keep the memory small."""
    days: dict[date, str] = {}
    tables: list[pa.Table] = []
    listed = list(pending)
    for start in range(0, len(listed), _DAYS_PER_READ):
        portion = listed[start : start + _DAYS_PER_READ]
        days |= {day: pending[day] for day in portion}
        tables += filter(len, workspace.lake.tables("raw", plant.id, portion).values())
        if sum(map(len, tables)) >= _BATCH_ROWS or portion[-1] == listed[-1]:
            yield days, tables
            days, tables = {}, []


def _inspect(
    batch: Batch | None, scales: Scales, days: dict[date, str], read_as: ReadAs
) -> dict[date, dict[str, Any]]:
    """The checks that need a device's whole day. Returns `scales` as it stood after each day."""
    carried, after = scales.dump(), {}
    if batch:
        check_devices(batch)
        drop_idle_inputs(batch)
        check_sign(batch)
        after = check_scale(batch, scales, read_as)
        check_frozen(batch)
        check_spikes(batch)
    return {day: (carried := after.get(day, carried)) for day in days}


def _finish(workspace: Workspace, parts: Sequence[_Part], team: Sequence[Rule]) -> None:
    if batches := [part.batch for part in parts if part.batch]:
        check_expectations(batches, team)
    for part in parts:
        _store(workspace, part)


def _store(workspace: Workspace, part: _Part) -> None:
    lake, plant, batch = workspace.lake, part.plant.id, part.batch
    samples: dict[date, pa.Table] = {}
    rejected: dict[date, pa.Table] = {}
    digests: dict[date, str] = {}
    if batch:
        frame = batch.frame()
        kept = frame.drop(columns=["timestamp", "device"]).notna().any(axis=1).to_numpy()
        # A weather service alone does not make a day one with samples.
        kept = kept & np.isin(
            batch.day, batch.day[kept & (frame["device"] != SATELLITE).to_numpy()]
        )
        frame, slices = frame[kept], day_slices(batch.day[kept])
        hashes, samples = row_hashes(frame), day_tables(frame, slices)
        digests = {day: digest(hashes[rows]) for day, rows in slices.items()}
        values, days = batch.rejected()
        rejected = day_tables(values, day_slices(days)) if len(values) else {}
    for area, tables in (("samples", samples), ("rejected", rejected)):
        stale = lake.tables(area, plant, set(part.days) - set(tables))
        lake.write(
            area, plant, tables | {day: pa.table({}) for day, old in stale.items() if len(old)}
        )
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
    found = batch.findings if batch else []
    with part.lease.write() as connection:
        manifest.mark_validated(connection, plant, validated)
        checks.record(connection, plant, checked)
        findings.replace(connection, plant, "validate", list(part.days), found)


def _conclude(workspace: Workspace, plant: Plant, lease: Lease, days: list[date]) -> Outcome:
    """The clocks are judged over many days, but only to be reported: no sample depends on it."""
    if not days:
        return Outcome(plant.id, "validate", "ok", "No day was new or changed.")
    with workspace.db.read() as connection:
        lateness = checks.lateness(connection, plant.id, days[0] - _CLOCK_MEMORY)
    found = []
    for source in plant.sources:
        own = {day: late[source.name] for day, late in lateness.items() if source.name in late}
        if message := judge_clock(plant, source, own):
            found.append(DataFinding("clock", message))
    with lease.write() as connection:
        findings.replace(connection, plant.id, "validate", [None], found)
    return Outcome(plant.id, "validate", "ok", f"Validated {len(days)} day(s).")
