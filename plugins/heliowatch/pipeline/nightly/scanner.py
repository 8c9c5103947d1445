"""One plant's scan: in date order, a period of unchanging models at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from heliowatch.detectors import detector
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import Diagnosis, diagnose
from heliowatch.diagnosis.incidents.state import FORMAT
from heliowatch.domain.readings import Readings
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day
from heliowatch.pipeline.nightly.prepare import Start
from heliowatch.pipeline.nightly.rewind import Rewind
from heliowatch.pipeline.stage import explain
from heliowatch.pipeline.training.models import MACHINE_TROUBLES, Models
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.intervals import with_interval_totals
from heliowatch.storage import curves
from heliowatch.storage.records import (
    assessments,
    checkpoints,
    drafts,
    findings,
    incidents,
    manifest,
    progress,
    provisional,
    scores,
)
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.records.scores import ScoredDay
from heliowatch.storage.registry import EXPECTATION, Catalogue, Version
from heliowatch.util.errors import HeliowatchError

_HANDOVER_FORMAT = 5
"""Raised when `expect` adds other signals, so that an upgrade leaves no stale handover."""
_DAYS_AT_ONCE = 35
_DAYS_HANDED_ON = 8
"""Longer periods are worked out again by each task, rather than stored between them."""


class Scanner:
    def __init__(self, workspace: Workspace, start: Start) -> None:
        self._workspace, self._fleet, self._start = workspace, workspace.fleet, start
        self._plant, self._lease = start.plant, start.lease
        self._models = Models(workspace, start.plant, start.lease, start.catalogue, start.logbook)
        self.troubles: dict[str, str] = {}
        """By method: what went wrong, and was done without."""

    def score_ahead(self, names: Sequence[str]) -> list[ScoredDay]:
        """Score the pending days up to the next due day, whose models need their diagnosis.

        Returns what is yet to be stored.
        """
        if not (days := self._period(self._start.state)):
            return []
        try:
            self._train(names, days[0])
            return self._score(names, self._expected(days, hand_on=True))[1]
        except checkpoints.Damaged:
            return []  # The scan goes back before it, and computes what is missing.

    def scan(self, on_days: Callable[[int], None]) -> Progress:
        state = self._start.state
        while days := self._period(state):
            if days[0] in self._start.gaps:
                state = self._move(Rewind.skip_to, self._start.gaps[days[0]], state)
                continue
            try:
                state = self._scan_period(state, days)
                on_days(len(days))
            except checkpoints.Damaged as damaged:
                state = self._move(Rewind.fall_back, damaged.day, state)
                self.troubles["checkpoint"] = f"{damaged} The scan went back to {state.next_day}."
        return state

    def _move(
        self, step: Callable[[Rewind, date, Progress], Progress], day: date, state: Progress
    ) -> Progress:
        with self._lease.write() as connection:
            rewind = Rewind.within_scan(connection, self._plant)
            state = step(rewind, day, state)
        self._workspace.registry.remove(rewind.stale_files)
        left = Catalogue.read(self._workspace.db, {state.plant: state.next_day})
        self._models.catalogue = left[state.plant]
        return state

    def _period(self, state: Progress) -> list[date]:
        """The next days to take together. A rescan goes on to where the scan had been."""
        first, last, every = state.next_day, self._start.last, self._fleet.retrain_every
        catalogue = self._models.catalogue
        known = catalogue.pin_days() | catalogue.due_days() | set(self._start.gaps)
        changes = [day for day in known if day > first]
        changes += [last_due_day(first, every) + every * DAY, first + _DAYS_AT_ONCE * DAY]
        return days_between(first, min(min(changes) - DAY, max(last, state.last_day or last)))

    def _scan_period(self, state: Progress, days: list[date]) -> Progress:
        plant, fleet, first = state.plant, self._fleet, days[0]
        trained = {one.name for one in self._train(fleet.detectors, first) if one.due_on == first}
        with self._workspace.db.read() as connection:
            memory = checkpoints.read(connection, plant, first)
            found = findings.read(connection, plant, first, days[-1])
        repinned = first in self._models.catalogue.pin_days()
        outdated = not memory.has_past or memory.format < FORMAT
        if first == state.first_day or EXPECTATION in trained or repinned or outdated:
            recent = self._models.recent(first, days_to_calibrate(memory))
            memory = calibrate(memory, recent, fleet.sensitivity)
        readings = self._expected(days, hand_on=False)
        daily, scored = self._score_all(readings)
        result = diagnose(
            memory,
            readings,
            daily,
            self._models.entries,
            fleet.sensitivity,
            fleet.decision,
            found,
            self._models.samples.components,
        )
        curves.write(self._workspace.lake, EXPECTATION, readings, result.curves)
        readings = readings.with_signals(**result.curves)
        totals = with_interval_totals(result.assessments, readings, self._models.entries)
        result = replace(result, assessments=totals)
        return self._commit(state, days, result, scored, new_models=bool(trained) or repinned)

    def _commit(
        self,
        state: Progress,
        days: list[date],
        result: Diagnosis,
        scored: list[ScoredDay],
        new_models: bool,
    ) -> Progress:
        """One transaction. A rescan can start again from a morning with `new_models`."""
        plant, first, last = state.plant, days[0], days[-1]
        after = replace(state, next_day=last + DAY, last_day=max(last, state.last_day or last))
        with self._lease.write() as connection:
            if new_models:
                checkpoints.keep(connection, plant, first)
            checkpoints.write(connection, plant, after.next_day, result.memory)
            progress.write(connection, after)
            scores.write_days(connection, scored)
            manifest.mark_scanned(connection, plant, days, self._start.settings)
            assessments.write(connection, plant, first, last, result.assessments)
            drafts.write(connection, plant, result.incidents)
            # Half-way through a rescan, incidents would seem to vanish or reopen.
            if not after.is_rescanning:
                complete = state.is_rescanning
                found = drafts.read(connection, plant) if complete else result.incidents
                incidents.publish(
                    connection,
                    plant,
                    found,
                    complete=complete,
                    live_since=self._start.horizon,
                    unlisted=self._start.unlisted,
                )
                provisional.settle(connection, plant, last)
        return after

    def _expected(self, days: list[date], hand_on: bool) -> Readings:
        """The first scoring task works these out, and the scan is the last to need them."""
        plant, handover = self._plant, self._workspace.handover
        model = self._models.catalogue.in_force(EXPECTATION, days[0])
        samples = [self._start.inputs.get(day) for day in days]
        inputs = f"{samples} {model and model.file} {self._start.settings}"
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

    def _score_all(self, readings: Readings) -> tuple[dict[str, pd.DataFrame], list[ScoredDay]]:
        """The scan does without a detector that fails, unless that one is to decide."""
        names, decision = self._fleet.detectors, self._fleet.decision
        days, new = self._score(names, readings)
        if decision in names and decision not in days:
            raise HeliowatchError(self.troubles[decision])
        return {name: scores.to_daily(own) for name, own in days.items()}, new

    def _score(
        self, names: Sequence[str], readings: Readings
    ) -> tuple[dict[str, list[ScoredDay]], list[ScoredDay]]:
        """The days of each detector that does not fail, and those of them that were not stored."""
        first, last = readings.days[0], readings.days[-1]
        stored = self._stored(names, first, last)
        days, new = {}, []
        for name in names:
            own = {one.day: one for one in stored if one.detector == name}
            if start := next((day for day in readings.days if day not in own), None):
                computed = self._compute(name, readings, start)
                if computed is None:
                    continue
                own |= {one.day: one for one in computed}
                new += computed
            days[name] = [own[day] for day in readings.days if day in own]
        return days, new

    def _compute(self, name: str, readings: Readings, start: date) -> list[ScoredDay] | None:
        """The days from `start` on; None if the detector fails."""
        model = self._models.in_force(name, readings.days[0])
        rest = readings.between(start, readings.days[-1])
        try:
            method = detector(name)
            past = self._stored([name], start - method.memory_days * DAY, start - DAY)
            result = method.score(model, rest, scores.to_daily(past))
        except MACHINE_TROUBLES:
            raise
        except Exception as error:
            self.troubles[name] = f"{name} could not score {start}: {explain(error)}"
            return None
        curves.write(self._workspace.lake, name, rest, result.curves)
        return scores.to_days(self._plant.id, name, result.daily)

    def _stored(self, names: Sequence[str], first: date, last: date) -> list[ScoredDay]:
        if not names or first > last:
            return []
        with self._workspace.db.read() as connection:
            return scores.read_days(connection, self._plant.id, names, first, last)
