"""A plant's models: trained when due, loaded when in force, and made again when pruned."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from heliowatch import expectation
from heliowatch.detectors import detector
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.expectation.reference import neighbours
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day
from heliowatch.pipeline.neighbours import Neighbourhood
from heliowatch.pipeline.samples import SampleFiles, Samples
from heliowatch.pipeline.stage import explain
from heliowatch.pipeline.training.lessons import Lessons
from heliowatch.pipeline.training.loading import load_model
from heliowatch.pipeline.training.promotion import judge
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import model_file, registry
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import findings
from heliowatch.storage.registry import EXPECTATION, Catalogue, Version

MACHINE_TROUBLES = (OSError, MemoryError, SQLAlchemyError)
"""No fault of a method. They stop the plant, so that a rerun mends them."""


class Models:
    def __init__(
        self,
        workspace: Workspace,
        plant: Plant,
        lease: Lease,
        catalogue: Catalogue,
        entries: list[Entry],
        files: SampleFiles,
    ) -> None:
        self._workspace, self._plant, self._lease = workspace, plant, lease
        self.catalogue, self.entries = catalogue, entries
        self.samples = Samples(workspace, plant, files)
        self.neighbourhood = Neighbourhood(workspace, plant, files)
        self._loaded: dict[str, tuple[date, Model]] = {}
        self._lessons: tuple[date, Lessons] | None = None
        self._expected: tuple[date, Readings] | None = None

    def train_due(self, names: Sequence[str], day: date, retry: bool = False) -> list[Version]:
        """Train those that are due by `day` and missing; returns the newest version of each.

        The scan must have reached `day`, since training leaves out the incidents before it.
        """
        due = last_due_day(day, self._workspace.fleet.retrain_every)
        versions = []
        for name in [EXPECTATION, *names]:
            newest = self.catalogue.newest(name, day)
            again = retry and newest and newest.failed and newest.due_on == day
            if newest is None or newest.due_on < due or again:
                newest = self._train(name, day)
            versions.append(newest)
        self._expected = None
        return versions

    def in_force(self, name: str, day: date) -> Model:
        """An empty model if no training has succeeded yet."""
        version = self.catalogue.in_force(name, day)
        return self._load(version) if version else Model()

    def expect(self, days: Sequence[date], as_of: date) -> Readings:
        model, readings = self.in_force(EXPECTATION, as_of), self.samples.readings(days)
        return expectation.expect(
            model, self.neighbourhood.added_to(readings, neighbours.names(model))
        )

    def recent(self, day: date, count: int) -> History:
        """The days before `day`, as the model in force on it sees them."""
        readings = self.expect(days_between(day - count * DAY, day - DAY), day)
        return self._lessons_for(day).history(readings)

    def _train(self, name: str, day: date) -> Version:
        before = self.catalogue.newest(name, day - DAY, promoted=True)
        current = self._load(before) if before else None
        lessons = self._lessons_for(day)
        held_out = bool(current and current.inverters and lessons.held_out)
        history, recent = self._split(name, day, held_out)
        version = Version(self._plant.id, name, day, held_out=held_out)
        try:
            method = _method(name)
            model = method.fit(history, _seed(name, day))
            error = (lambda model: method.error(model, recent)) if recent else None
            promoted, reason = judge(model, current, error)
            model_file.encode(model)  # A model that cannot be stored is the method's fault.
        except MACHINE_TROUBLES:
            raise
        except Exception as failure:
            version = replace(version, reason=registry.FAILED + explain(failure))
        else:
            learnt = history.readings.days if "power_ac" in history.readings.signals else []
            version = replace(
                version,
                trained_from=min(learnt, default=None),
                trained_to=max(learnt, default=None),
                features=list(model.features),
                inverters=list(model.inverters),
                promoted=promoted,
                reason=reason,
                file=self._workspace.registry.save(self._plant.id, name, day, model),
            )
        with self._lease.write() as connection:
            registry.record(connection, version)
            if name == EXPECTATION and version.promoted:
                findings.replace(connection, self._plant.id, "train", [None], _geometry(model))
        self.catalogue.add(version)
        return version

    def _load(self, version: Version) -> Model:
        """Always from the file, so that a model just trained is no different from a stored one."""
        name, due, files = version.name, version.due_on, self._workspace.registry
        if name not in self._loaded or self._loaded[name][0] != due:
            model = load_model(self._workspace, self._plant, version)
            if model is None:
                history, _ = self._split(name, due, version.held_out)
                remade = _method(name).fit(history, _seed(name, due))
                file = files.save(self._plant.id, name, due, remade)
                with self._lease.write() as connection:
                    again = replace(version, file=file, format=model_file.MODEL_FORMAT)
                    registry.record(connection, again)
                self.catalogue.add(again)
                model = files.load(file) or remade
            self._loaded[name] = due, model
        return self._loaded[name][1]

    def _split(self, name: str, due: date, held_out: bool) -> tuple[History, History | None]:
        """What to learn from, and what to compare on."""
        lessons = self._lessons_for(due)
        if name == EXPECTATION:
            readings = self.samples.readings(lessons.days)
            if neighbours.would_help(readings):
                readings = self.neighbourhood.added_to(readings)
        else:
            if self._expected is None or self._expected[0] != due:
                self._expected = due, self.expect(lessons.days, due)
            readings = self._expected[1]
        if not held_out:
            return lessons.history(readings), None
        rest = readings.on(sorted(set(lessons.days).difference(lessons.held_out)))
        return lessons.history(rest), lessons.history(readings.on(lessons.held_out))

    def _lessons_for(self, due: date) -> Lessons:
        if self._lessons is None or self._lessons[0] != due:
            self._lessons = due, Lessons(self._workspace.db, self._plant, due, self.entries)
            self.samples.keep_only(self._lessons[1].days)
        return self._lessons[1]


def _geometry(model: Model) -> list[DataFinding]:
    """What the production shows to be wrong in fleet.yaml's tilts, azimuths and trackers."""
    notes = model.settings["notes"]
    return [DataFinding("geometry", text, device=device) for device, text in notes.items()]


def _method(name: str) -> Any:
    return expectation if name == EXPECTATION else detector(name)


def _seed(name: str, due: date) -> int:
    return zlib.crc32(f"{name} {due}".encode()) >> 1
