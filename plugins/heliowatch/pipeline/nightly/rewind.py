"""Before a scan: go back to the earliest day that is new or changed, and drop what came of it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from sqlalchemy import Connection

from heliowatch.diagnosis.memory import Memory
from heliowatch.fleet import Plant
from heliowatch.fleet.neighbours import PlantIndex
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.storage import registry
from heliowatch.storage.records import checkpoints, drafts, incidents, manifest, progress, scores
from heliowatch.storage.records.progress import Progress, Standing


class Rewind:
    """Works inside one transaction. Scores and models that it leaves stored are still valid."""

    def __init__(
        self, connection: Connection, plant: str, standing: Standing, changed: Sequence[date]
    ) -> None:
        self._connection, self._plant = connection, plant
        self._standing, self._changed = standing, changed
        self.stale_files: list[str] = []
        """Models' files, to be removed once the transaction is committed."""

    def prepare(
        self, first: date, last: date, settings: str, horizon: date | None
    ) -> Progress | None:
        """Make ready to scan the period; None if the plant has no samples up to its end.

        A nightly scan gives a `horizon`, and leaves alone what was missed or changed before it.
        A replay also takes again the days that were scanned under other `settings`.
        """
        connection, plant = self._connection, self._plant
        state, earliest, floor = self._standing
        if earliest is None or earliest > last:
            return state
        first = max(first, earliest)
        # Once samples have expired, the scan cannot go back beyond its oldest checkpoint.
        if state is None or floor is None or first < state.first_day == floor:
            return self._start(first, state, settings)
        if state.settings != settings:
            self._forget(state.next_day, models_since=state.next_day)
            state = replace(state, settings=settings)

        again = days_between(max(first, floor), min(last, state.next_day - DAY))
        scanned = manifest.scanned_with(connection, plant, first, last) if again else {}
        for day in again:
            if day not in scanned or (horizon is None and scanned[day] != settings):
                state = self._back_to(day, state, models_since=day)
                break
        oldest = floor if floor > state.first_day else date.min
        if changed := self._forget_changed(max(horizon or date.min, oldest)):
            state = self._back_to(max(changed, floor), state, models_since=changed + DAY)
        if horizon is None:
            manifest.acknowledge(connection, plant, date.min)
        elif state.next_day < horizon and not state.is_rescanning:
            return self.skip_to(horizon, state)
        if state != self._standing.state:
            progress.write(connection, state)
        return state

    def skip_to(self, day: date, state: Progress) -> Progress:
        """Leave the days before `day` unscanned, and carry the memory over them."""
        connection, plant = self._connection, self._plant
        memory = checkpoints.read(connection, plant, state.next_day)
        checkpoints.write(connection, plant, day, memory)
        checkpoints.keep(connection, plant, day)
        self._forget(state.next_day, models_since=state.next_day)
        state = replace(state, next_day=day)
        progress.write(connection, state)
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
        self.stale_files += registry.forget(self._connection, self._plant, last=day - DAY)

    def _forget_changed(self, since: date) -> date | None:
        """Drop the scores and models that rest on changed samples; returns the earliest day."""
        day = next((day for day in self._changed if day >= since), None)
        if day:
            self._forget(day, models_since=day + DAY)
            manifest.acknowledge(self._connection, self._plant, day)
        return day

    def _start(self, day: date, before: Progress | None, settings: str) -> Progress:
        connection, plant = self._connection, self._plant
        self.before_first_scan(day)
        drafts.forget(connection, plant, date.min)
        incidents.drop_unnoticed(connection, plant)
        checkpoints.forget(connection, plant)
        checkpoints.write(connection, plant, day, Memory())
        checkpoints.keep(connection, plant, day)
        state = Progress(plant, day, day, before.last_day if before else None, settings)
        progress.write(connection, state)
        return state

    def _back_to(self, day: date, state: Progress, models_since: date) -> Progress:
        connection, plant = self._connection, self._plant
        if day >= state.next_day:
            return state
        self._forget(day, models_since)
        restart = checkpoints.last_day(connection, plant, day) or state.first_day
        memory = checkpoints.read(connection, plant, restart)
        checkpoints.forget(connection, plant, first=restart + DAY)
        drafts.forget(connection, plant, restart)
        drafts.write(connection, plant, memory.incidents)
        return replace(state, next_day=restart)

    def _forget(self, since: date, models_since: date) -> None:
        scores.forget(self._connection, self._plant, since)
        self.stale_files += registry.forget(self._connection, self._plant, first=models_since)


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
    return [Rewind(connection, plant, standings[plant], changed[plant]) for plant in ids]
