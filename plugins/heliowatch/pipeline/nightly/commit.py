"""Store what the scans of several plants found, in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from heliowatch.diagnosis.diagnose import Diagnosis
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.prepare import Start
from heliowatch.storage.records import (
    assessments,
    checkpoints,
    drafts,
    incidents,
    manifest,
    progress,
    provisional,
    scores,
)
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.records.scores import ScoredDay


@dataclass(frozen=True)
class Scanned:
    """A period of one plant, yet to be stored."""

    start: Start
    before: Progress
    days: list[date]
    result: Diagnosis
    scored: list[ScoredDay]
    new_models: bool
    """A rescan can start again from such a morning."""

    @property
    def after(self) -> Progress:
        state, last = self.before, self.days[-1]
        return replace(state, next_day=last + DAY, last_day=max(last, state.last_day or last))


def commit(connection: Connection, periods: Sequence[Scanned]) -> None:
    """At most one period of each plant."""
    each = {one.before.plant: one for one in periods}
    for plant, one in each.items():
        if one.new_models:
            checkpoints.keep(connection, plant, one.days[0])
    checkpoints.write_all(
        connection, {(plant, one.after.next_day): one.result.memory for plant, one in each.items()}
    )
    progress.write(connection, *(one.after for one in periods))
    scores.write_days(connection, [day for one in periods for day in one.scored])
    manifest.mark_scanned(
        connection,
        {(plant, day): one.start.settings for plant, one in each.items() for day in one.days},
    )
    assessments.write(
        connection,
        {plant: (one.days[0], one.days[-1], one.result.assessments) for plant, one in each.items()},
    )
    unsettled = provisional.plants_waiting(connection, [*each])
    for plant, one in each.items():
        drafts.write(connection, plant, one.result.incidents)
        # Half-way through a rescan, incidents would seem to vanish or reopen.
        if not one.after.is_rescanning:
            _publish(connection, one)
            if plant in unsettled:
                provisional.settle(connection, plant, one.days[-1])


def _publish(connection: Connection, period: Scanned) -> None:
    plant, complete = period.before.plant, period.before.is_rescanning
    incidents.publish(
        connection,
        plant,
        drafts.read(connection, plant) if complete else period.result.incidents,
        complete=complete,
        live_since=period.start.horizon,
        unlisted=period.start.unlisted,
    )
