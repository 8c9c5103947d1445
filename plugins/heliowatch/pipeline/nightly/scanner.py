"""One plant's scan: in date order, a period of unchanging models at a time."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import pandas as pd

from heliowatch.detectors import detector
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import Diagnosis, diagnose
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day
from heliowatch.pipeline.nightly.rewind import Rewind
from heliowatch.pipeline.stage import explain
from heliowatch.pipeline.training.models import MACHINE_TROUBLES, Models
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.intervals import with_interval_totals
from heliowatch.storage import curves, registry
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import (
    assessments,
    checkpoints,
    drafts,
    findings,
    incidents,
    manifest,
    progress,
    scores,
)
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.registry import EXPECTATION, Version
from heliowatch.util.errors import HeliowatchError

_HANDOVER_FORMAT = 3
"""Raised when `expect` adds other signals, so that an upgrade leaves no stale handover."""
_DAYS_AT_ONCE = 35
_DAYS_HANDED_ON = 8
"""Longer periods are worked out again by each task, rather than stored between them."""


class Scanner:
    """A nightly scan has a `horizon`, the earliest day that it goes back for; a replay has none."""

    def __init__(
        self, workspace: Workspace, plant: Plant, lease: Lease, horizon: date | None
    ) -> None:
        self._workspace, self._plant, self._lease = workspace, plant, lease
        self._fleet, self._horizon = workspace.fleet, horizon
        self._models = Models(workspace, plant, lease)
        self._gaps: dict[date, date] = {}
        self.troubles: dict[str, str] = {}
        """By method: what went wrong, and was done without."""

    def prepare(self, first: date, last: date) -> Progress | None:
        settings = self._settings
        with self._lease.write() as connection:
            self._models.neighbourhood.note_changes(connection, self._horizon)
            rewind = Rewind(connection, self._plant.id)
            state = rewind.prepare(first, last, settings, self._horizon)
            self._gaps = rewind.needless_gaps(state, last) if state else {}
        self._workspace.registry.remove(rewind.stale_files)
        return state

    def score_ahead(self, state: Progress, last: date, names: Sequence[str]) -> None:
        """Score the pending days up to the next due day, whose models need their diagnosis."""
        if days := self._period(state, last):
            self._train(names, days[0])
            readings = self._expected(days, hand_on=True)
            for name in names:
                self._score(name, readings)

    def scan(self, state: Progress, last: date, on_days: Callable[[int], None]) -> Progress:
        while days := self._period(state, last):
            if days[0] in self._gaps:
                state = self._skip_gap(state)
            else:
                state = self._scan_period(state, days)
                on_days(len(days))
        return state

    def _skip_gap(self, state: Progress) -> Progress:
        with self._lease.write() as connection:
            rewind = Rewind(connection, state.plant)
            state = rewind.skip_to(self._gaps[state.next_day], state)
        self._workspace.registry.remove(rewind.stale_files)
        return state

    def _period(self, state: Progress, last: date) -> list[date]:
        """The next days to take together. A rescan goes on to where the scan had been."""
        first, every = state.next_day, self._fleet.retrain_every
        with self._workspace.db.read() as connection:
            pins = registry.pin_days(connection, state.plant)
            changes = [day for day in (*pins, *self._gaps) if day > first]
            changes += registry.due_days(connection, state.plant, after=first)
        changes += [last_due_day(first, every) + every * DAY, first + _DAYS_AT_ONCE * DAY]
        return days_between(first, min(min(changes) - DAY, max(last, state.last_day or last)))

    def _scan_period(self, state: Progress, days: list[date]) -> Progress:
        plant, fleet, first = state.plant, self._fleet, days[0]
        trained = {one.name for one in self._train(fleet.detectors, first) if one.due_on == first}
        with self._workspace.db.read() as connection:
            memory = checkpoints.read(connection, plant, first)
            found = findings.read(connection, plant, first, days[-1])
            repinned = first in registry.pin_days(connection, plant)
        if first == state.first_day or EXPECTATION in trained or repinned or not memory.has_past:
            recent = self._models.recent(first, days_to_calibrate(memory))
            memory = calibrate(memory, recent, fleet.sensitivity)
        readings = self._expected(days, hand_on=False)
        expected = {"expected_power": readings.values("expected_power")}
        curves.write(self._workspace.lake, EXPECTATION, readings, expected)
        daily = self._score_all(readings)
        result = diagnose(
            memory, readings, daily, self._models.entries, fleet.sensitivity, fleet.decision, found
        )
        totals = with_interval_totals(result.assessments, readings, self._models.entries)
        result = replace(result, assessments=totals)
        return self._commit(state, days, result, new_models=bool(trained) or repinned)

    def _commit(
        self, state: Progress, days: list[date], result: Diagnosis, new_models: bool
    ) -> Progress:
        """One transaction. A rescan can start again from a morning with `new_models`."""
        plant, first, last = state.plant, days[0], days[-1]
        after = replace(state, next_day=last + DAY, last_day=max(last, state.last_day or last))
        with self._lease.write() as connection:
            if new_models:
                checkpoints.keep(connection, plant, first)
            checkpoints.write(connection, plant, after.next_day, result.memory)
            progress.write(connection, after)
            manifest.mark_scanned(connection, plant, days, self._settings)
            assessments.write(connection, plant, first, last, result.assessments)
            drafts.write(connection, plant, result.incidents)
            # Half-way through a rescan, incidents would seem to vanish or reopen.
            if not after.is_rescanning:
                complete = state.is_rescanning
                found = drafts.read(connection, plant) if complete else result.incidents
                incidents.publish(
                    connection, plant, found, complete=complete, live_since=self._horizon
                )
        return after

    def _expected(self, days: list[date], hand_on: bool) -> Readings:
        """The first scoring task works these out, and the scan is the last to need them."""
        plant, handover = self._plant, self._workspace.handover
        with self._workspace.db.read() as connection:
            model = registry.in_force(connection, plant.id, EXPECTATION, days[0])
            samples = manifest.digests(connection, plant.id, days[0], days[-1])
            nearby = manifest.neighbours_digests(connection, plant.id, days[0], days[-1])
        inputs = f"{samples} {nearby} {model and model.file} {self._settings}"
        key = f"{_HANDOVER_FORMAT} {days[0]} {days[-1]} {inputs}"
        readings = handover.get(key, plant)
        if readings is None:
            readings = self._models.expect(days, days[0])
            if hand_on and len(days) <= _DAYS_HANDED_ON:
                handover.put(key, readings)
        elif not hand_on:
            handover.remove(plant)
        return readings

    def _train(self, names: Sequence[str], day: date) -> list[Version]:
        versions = self._models.train_due(names, day)
        for version in versions:
            if version.failed:
                self.troubles[version.name] = f"{version.name}: {version.reason}"
        return versions

    def _score_all(self, readings: Readings) -> dict[str, pd.DataFrame]:
        """The scan does without a detector that fails, unless that one is to decide."""
        scored = {name: self._score(name, readings) for name in self._fleet.detectors}
        decision = self._fleet.decision
        if decision in scored and scored[decision] is None:
            raise HeliowatchError(self.troubles[decision])
        return {name: daily for name, daily in scored.items() if daily is not None}

    def _score(self, name: str, readings: Readings) -> pd.DataFrame | None:
        """The detector's daily values, computed where not stored; None if it fails."""
        plant, database = self._plant.id, self._workspace.db
        first, last = readings.days[0], readings.days[-1]
        with database.read() as connection:
            done = scores.scored_days(connection, plant, name, first, last)
        if start := next((day for day in readings.days if day not in done), None):
            model, rest = self._models.in_force(name, first), readings.between(start, last)
            try:
                method = detector(name)
                with database.read() as connection:
                    since = start - method.memory_days * DAY
                    past = scores.read(connection, plant, name, since, start - DAY)
                result = method.score(model, rest, past)
            except MACHINE_TROUBLES:
                raise
            except Exception as error:
                self.troubles[name] = f"{name} could not score {start}: {explain(error)}"
                return None
            curves.write(self._workspace.lake, name, rest, result.curves)
            with self._lease.write() as connection:
                scores.write(connection, plant, name, result.daily)
        with database.read() as connection:
            return scores.read(connection, plant, name, first, last)

    @cached_property
    def _settings(self) -> str:
        """A digest of all that decides a verdict, but for the samples and operators' verdicts."""
        fleet = self._fleet
        plant = self._plant.model_dump_json(
            include={
                "latitude",
                "longitude",
                "timezone",
                "inverters",
                "status_codes",
                "cleaning_cost",
            },
            exclude_defaults=True,
        )
        choices = fleet.retrain_every, fleet.sensitivity, sorted(fleet.detectors), fleet.decision
        return hashlib.sha256(f"{plant}{choices}{self._models.logbook}".encode()).hexdigest()[:12]
