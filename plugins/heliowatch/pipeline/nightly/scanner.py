"""One plant's scan: in date order, a period of unchanging models at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from heliowatch.detectors import detector
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import FORMAT, Memory
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.readings import Readings
from heliowatch.ingest.partition import digest
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day
from heliowatch.pipeline.nightly.commit import Scanned, commit
from heliowatch.pipeline.nightly.prepare import Start
from heliowatch.pipeline.nightly.rewind import Rewind, drop_outdated
from heliowatch.pipeline.samples import SampleFiles
from heliowatch.pipeline.stage import explain
from heliowatch.pipeline.training.models import MACHINE_TROUBLES, Models
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.intervals import with_interval_totals
from heliowatch.storage import curves
from heliowatch.storage.handover import Handover
from heliowatch.storage.records import checkpoints, findings, scores
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.records.scores import ScoredDay
from heliowatch.storage.registry import EXPECTATION, Catalogue, Version
from heliowatch.util.errors import HeliowatchError

_HANDOVER_FORMAT = 6
"""Raised when `expect` adds other signals, so that an upgrade leaves no stale handover."""
_DAYS_AT_ONCE = 35
_DAYS_HANDED_ON = 8
"""Longer periods are worked out again by each task, rather than stored between them."""


@dataclass
class Ahead:
    """What was read of a plant's first period together with its batch. The rest is looked up."""

    scores_since: date = date.max
    scores: list[ScoredDay] = field(default_factory=list)
    memory: Memory | None = None
    findings: list[DataFinding] | None = None


class Scanner:
    def __init__(
        self, workspace: Workspace, start: Start, files: SampleFiles, handover: Handover
    ) -> None:
        self._workspace, self._fleet, self.start = workspace, workspace.fleet, start
        self._plant, self._lease = start.plant, start.lease
        self._files, self._handover = files, handover
        self._models = Models(
            workspace, start.plant, start.lease, start.catalogue, start.entries, files
        )
        self.state = start.state
        """Where the scan stands, once all that it has returned is stored."""
        self.days = self._period(start.state)
        """The pending days up to the next due day, whose models need their diagnosis."""
        self.ahead = Ahead()
        self.troubles: dict[str, str] = {}
        """By method: what went wrong, and was done without."""

    def hand_on(self) -> None:
        """Work out the expected production of `days` for the tasks that follow."""
        if 0 < len(self.days) <= _DAYS_HANDED_ON:
            # The scan goes back before a damaged checkpoint, and computes what is missing.
            with suppress(checkpoints.Damaged):
                self._train([], self.days[0])
                readings = self._models.expect(self.days, self.days[0])
                self._handover.put(self._inputs(self.days), readings)

    def score_ahead(self, names: Sequence[str]) -> list[ScoredDay]:
        """Score `days`. Returns what is yet to be stored."""
        if self.days:
            with suppress(checkpoints.Damaged):
                self._train(names, self.days[0])
                return self._score(names, self._expected(self.days))[1]
        return []

    def scan(self, on_days: Callable[[int], None]) -> Scanned | None:
        """Returns the last period, if any, for the caller to commit with those of other plants."""
        while days := self._period(self.state):
            if days[0] in self.start.gaps:
                self._move(Rewind.skip_to, self.start.gaps[days[0]])
                continue
            try:
                scanned = self._scan_period(days)
            except checkpoints.Damaged as damaged:
                self._move(Rewind.fall_back, damaged.day)
                went_back = f"The scan went back to {self.state.next_day}."
                self.troubles["checkpoint"] = f"{damaged} {went_back}"
                continue
            self.state, self.ahead = scanned.after, Ahead()
            on_days(len(days))
            if not self._period(self.state):
                return scanned
            with self._lease.write() as connection:
                commit(connection, [scanned])
        return None

    def _move(self, step: Callable[[Rewind, date, Progress], Progress], day: date) -> None:
        with self._lease.write() as connection:
            rewind = Rewind.within_scan(connection, self._plant)
            self.state, self.ahead = step(rewind, day, self.state), Ahead()
            stale = drop_outdated(connection, [rewind])
        self._workspace.registry.remove(stale)
        left = Catalogue.read(self._workspace.db, {self._plant.id: self.state.next_day})
        self._models.catalogue = left[self._plant.id]

    def _period(self, state: Progress) -> list[date]:
        """The next days to take together. A rescan goes on to where the scan had been."""
        first, last, every = state.next_day, self.start.last, self._fleet.retrain_every
        catalogue = self._models.catalogue
        known = catalogue.pin_days() | catalogue.due_days() | set(self.start.gaps)
        changes = [day for day in known if day > first]
        changes += [last_due_day(first, every) + every * DAY, first + _DAYS_AT_ONCE * DAY]
        return days_between(first, min(min(changes) - DAY, max(last, state.last_day or last)))

    def _scan_period(self, days: list[date]) -> Scanned:
        state, fleet, first = self.state, self._fleet, days[0]
        trained = {one.name for one in self._train(fleet.detectors, first) if one.due_on == first}
        memory, found = self.ahead.memory, self.ahead.findings
        if memory is None or found is None or EXPECTATION in trained:  # A training has findings.
            with self._workspace.db.read() as connection:
                memory = checkpoints.read(connection, state.plant, first)
                found = findings.read(connection, state.plant, first, days[-1])
        repinned = first in self._models.catalogue.pin_days()
        outdated = not memory.has_past or memory.format < FORMAT
        if first == state.first_day or EXPECTATION in trained or repinned or outdated:
            recent = self._models.recent(first, days_to_calibrate(memory))
            memory = calibrate(memory, recent, fleet.sensitivity)
        readings = self._expected(days)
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
        result = replace(result, assessments=totals, curves={})
        return Scanned(self.start, state, days, result, scored, bool(trained) or repinned)

    def _expected(self, days: list[date]) -> Readings:
        handed = days == self.days and self._handover.get(self._inputs(days), self._plant)
        return handed or self._models.expect(days, days[0])

    def _inputs(self, days: list[date]) -> str:
        """A digest of all that the expected production of those days comes from."""
        model = self._models.catalogue.in_force(EXPECTATION, days[0])
        plants = [self._plant, *self._workspace.index.near(self._plant)]
        samples = self._files.entries([plant.id for plant in plants], days)
        inputs = _HANDOVER_FORMAT, days, samples, model and model.file, self.start.settings
        return digest(repr(inputs).encode())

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
        if first >= self.ahead.scores_since:
            return [
                one
                for one in self.ahead.scores
                if one.detector in names and first <= one.day <= last
            ]
        plant = self._plant.id
        with self._workspace.db.read() as connection:
            return scores.read_days(connection, {plant: (first, last)}, names)[plant]
