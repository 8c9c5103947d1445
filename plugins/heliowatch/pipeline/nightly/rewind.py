"""Before a scan: go back to the earliest day that is new or changed, and drop what came of it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Self

from sqlalchemy import Connection

from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.fleet import Plant
from heliowatch.fleet.neighbours import PlantIndex
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.storage import registry
from heliowatch.storage.ids import record
from heliowatch.storage.records import (
    assessments,
    checkpoints,
    drafts,
    incidents,
    manifest,
    progress,
    scores,
)
from heliowatch.storage.records.progress import Progress, Standing


@dataclass
class _Outdated:
    """What a plant's rewind has made invalid. `date.max` and `date.min` stand for nothing."""

    plant: str
    scores_since: date = date.max
    models_since: date = date.max
    models_until: date = date.min
    changes_since: date = date.max
    """Nothing else is left of what came from the older samples of these days."""


class Rewind:
    """Works inside one transaction, which `drop_outdated` has to end."""

    def __init__(
        self,
        connection: Connection,
        plant: Plant,
        standing: Standing,
        changed: Sequence[date],
        ids: record.Ids,
    ) -> None:
        self._connection, self._plant, self._listed = connection, plant.id, plant.inverter_ids
        self._ids = ids
        self._standing, self._changed = standing, changed
        self.outdated = _Outdated(plant.id)

    @classmethod
    def within_scan(cls, connection: Connection, plant: Plant) -> Self:
        standing = progress.standings(connection, [plant.id])[plant.id]
        return cls(connection, plant, standing, [], record.of(connection, plant.id))

    @property
    def unlisted(self) -> Collection[str]:
        """The inverters that have left fleet.yaml, and whose state is kept for their return."""
        return self._ids.unlisted.keys()

    def prepare(
        self, first: date, last: date, settings: str, horizon: date | None
    ) -> Progress | None:
        """Make ready to scan the period; None if the plant has no samples up to its end.

        A nightly scan gives a `horizon`, and leaves alone what was missed or changed before it.
        A replay also takes again the days that were scanned under other `settings`.
        """
        state, earliest, floor = self._standing
        if earliest is None or earliest > last:
            return state
        first = max(first, earliest)
        returned = self._note_unlisted(state, settings) if state else None
        # Once samples have expired, the scan cannot go back beyond its oldest checkpoint.
        if state is None or floor is None or first < state.first_day == floor:
            return self._start(first, state, settings)
        if state.settings != settings:
            self._forget(state.next_day, models_since=state.next_day)
            state = replace(state, settings=settings)
        if returned:
            state = self._back_to(max(returned, floor), state, models_since=max(returned, floor))

        again = days_between(max(first, floor), min(last, state.next_day - DAY))
        if day := self._first_to_scan(again, settings if horizon is None else None):
            state = self._back_to(day, state, models_since=day)
        oldest = floor if floor > state.first_day else date.min
        if changed := self._forget_changed(max(horizon or date.min, oldest)):
            state = self._back_to(max(changed, floor), state, models_since=changed + DAY)
        if horizon is None:
            self.outdated.changes_since = date.min
        elif state.next_day < horizon and not state.is_rescanning:
            return self.skip_to(horizon, state)
        if state != self._standing.state:
            progress.write(self._connection, state)
        return state

    def skip_to(self, day: date, state: Progress) -> Progress:
        """Leave the days before `day` unscanned, and carry the memory over them."""
        connection, plant = self._connection, self._plant
        try:
            memory = checkpoints.read(connection, plant, state.next_day)
        except checkpoints.Damaged as damaged:
            return self.fall_back(damaged.day, state)
        checkpoints.write(connection, plant, day, memory)
        checkpoints.keep(connection, plant, day)
        self._forget(state.next_day, models_since=state.next_day)
        state = replace(state, next_day=day)
        progress.write(connection, state)
        return state

    def fall_back(self, damaged: date, state: Progress) -> Progress:
        """Go back to the last sound checkpoint before a damaged one."""
        self._forget(damaged, models_since=damaged + DAY)
        state = self._restart(damaged, state)
        progress.write(self._connection, state)
        return state

    def needless_gaps(self, state: Progress, last: date) -> dict[date, date]:
        """Unscanned spells after `last` that a rescan skips: the first day, and the day after.

        Filling a gap gives the later days a better memory, but days without samples need none.
        So a try on old exports does not crawl through the years up to a scheduled night.
        """
        if state.last_day is None or state.last_day <= last:
            return {}
        connection, plant = self._connection, self._plant
        scanned = manifest.scanned_with(connection, plant, last + DAY, state.last_day)
        newest = max(manifest.stored_days(connection, plant, last, state.last_day), default=last)
        return {
            before + DAY: after
            for before, after in pairwise([last, *sorted(scanned)])
            if after > max(before + DAY, newest)
        }

    def before_first_scan(self, day: date) -> None:
        """Keep only the models that the weekly training made for this very day."""
        self._forget_changed(date.min)
        self._forget(date.min, models_since=day + DAY)
        self.outdated.models_until = day - DAY

    def _first_to_scan(self, days: Sequence[date], settings: str | None) -> date | None:
        """The first of the days that was never scanned, or under other `settings` if given."""
        if not days:
            return None
        scanned = manifest.scanned_with(self._connection, self._plant, days[0], days[-1])
        return next(
            (day for day in days if day not in scanned or settings not in (None, scanned[day])),
            None,
        )

    def _note_unlisted(self, state: Progress, settings: str) -> date | None:
        """Note which inverters have left. If any are back, returns the first day without them.

        The scan goes back to that day however long ago it was, since its checkpoint and the
        models before it are the last that knew them.
        """
        before = self._ids.unlisted
        returned = min((before[name] for name in self._listed if name in before), default=None)
        known = set(before)
        if state.settings != settings:
            # An id that came only when the right one left was a mistake, and has no state.
            connection, plant, until = self._connection, self._plant, returned or date.max
            known |= assessments.devices(connection, plant, with_data_before=until)
            # One that failed before the first scan has only the history that the models saw.
            for version in registry.versions(connection, plant, registry.EXPECTATION):
                known.update(version.inverters if version.due_on < until else ())
        away = known.difference(self._listed)
        self._set_unlisted({name: before.get(name, state.next_day) for name in away})
        return returned

    def _scan_without_unlisted(self, since: date) -> None:
        self._set_unlisted({name: min(day, since) for name, day in self._ids.unlisted.items()})

    def _set_unlisted(self, unlisted: dict[str, date]) -> None:
        if unlisted != self._ids.unlisted:
            self._ids.unlisted = unlisted
            record.write(self._connection, self._plant, self._ids)

    def _forget_changed(self, since: date) -> date | None:
        """Drop the scores and models that rest on changed samples; returns the earliest day."""
        day = next((day for day in self._changed if day >= since), None)
        if day:
            self._forget(day, models_since=day + DAY)
            self.outdated.changes_since = min(day, self.outdated.changes_since)
        return day

    def _start(self, day: date, before: Progress | None, settings: str) -> Progress:
        connection, plant = self._connection, self._plant
        self.before_first_scan(day)
        drafts.forget(connection, plant, date.min)
        incidents.drop_unnoticed(connection, plant, [*self.unlisted])
        self._scan_without_unlisted(day)
        checkpoints.forget(connection, plant)
        checkpoints.write(connection, plant, day, Memory())
        checkpoints.keep(connection, plant, day)
        state = Progress(plant, day, day, before.last_day if before else None, settings)
        progress.write(connection, state)
        return state

    def _back_to(self, day: date, state: Progress, models_since: date) -> Progress:
        if day >= state.next_day:
            return state
        self._forget(day, models_since)
        return self._restart(day, state)

    def _restart(self, day: date, state: Progress) -> Progress:
        connection, plant = self._connection, self._plant
        restart, memory = self._sound_checkpoint(day, state)
        self._scan_without_unlisted(restart)
        checkpoints.forget(connection, plant, first=restart + DAY)
        drafts.forget(connection, plant, restart)
        drafts.write(connection, plant, memory.incidents)
        return replace(state, next_day=restart)

    def _sound_checkpoint(self, up_to: date, state: Progress) -> tuple[date, Memory]:
        """The last one. If there is none, the oldest is replaced by an empty memory."""
        connection, plant = self._connection, self._plant
        days = [day for day in checkpoints.days(connection, plant) if day <= up_to]
        for day in reversed(days):
            with suppress(checkpoints.Damaged):
                return day, checkpoints.read(connection, plant, day)
        oldest = min(days, default=state.first_day)
        checkpoints.rewrite(connection, plant, oldest, Memory())
        return oldest, Memory()

    def _forget(self, since: date, models_since: date) -> None:
        self.outdated.scores_since = min(since, self.outdated.scores_since)
        self.outdated.models_since = min(models_since, self.outdated.models_since)


def drop_outdated(connection: Connection, each: Sequence[Rewind]) -> list[str]:
    """Leave only valid scores and models. Returns the models' files, to remove after the commit."""
    found = [rewind.outdated for rewind in each]

    def given(field: str, nothing: date) -> dict[str, date]:
        return {one.plant: day for one in found if (day := getattr(one, field)) != nothing}

    scores.forget(connection, given("scores_since", date.max))
    manifest.acknowledge(connection, given("changes_since", date.max))
    later = {plant: (day, date.max) for plant, day in given("models_since", date.max).items()}
    earlier = {plant: (date.min, day) for plant, day in given("models_until", date.min).items()}
    return registry.forget(connection, later) + registry.forget(connection, earlier)


def rewinds(
    connection: Connection, index: PlantIndex, horizons: Sequence[tuple[Plant, date | None]]
) -> list[Rewind]:
    """One for each plant. A day on which a neighbour's samples came late or changed is changed too.

    Once a plant has been scanned, a night looks for such days only back to its horizon.
    """
    ids = [plant.id for plant, _ in horizons]
    standings = progress.standings(connection, ids)
    near, since = {}, {}
    for plant, horizon in horizons:
        state, earliest, _ = standings[plant.id]
        if len(plant.inverters) == 1 and earliest:
            near[plant.id] = [other.id for other in index.near(plant)]
            since[plant.id] = max(earliest, horizon if horizon and state else date.min)
    manifest.note_neighbours(connection, near, since)
    changed = manifest.changed_days(connection, ids)
    records = record.read(connection, ids)
    return [
        Rewind(connection, plant, standings[name], changed[name], records.get(name, record.Ids()))
        for name, (plant, _) in zip(ids, horizons, strict=True)
    ]
