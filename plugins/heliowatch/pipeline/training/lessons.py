"""What the models that fall due on a day may learn from: only what was known that morning."""

from collections.abc import Mapping, Sequence
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd

from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.entries import Entry
from heliowatch.domain.learning import History
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.calendar import DAY, days_between, is_held_out
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.database import Database
from heliowatch.storage.ids import record
from heliowatch.storage.records import checkpoints, drafts, manifest
from heliowatch.storage.records.verdicts import plants_judged

RECENT_DAYS = 21
"""The span from which days are held out."""
_ENOUGH_TO_HOLD_OUT = 42
_LABELLED_DAYS = 365


class Lessons:
    def __init__(self, database: Database, plant: Plant, due: date, entries: Sequence[Entry]):
        zone = ZoneInfo(plant.timezone)
        self.entries = [entry for entry in entries if entry.start.astimezone(zone).date() < due]
        with database.read() as connection:
            stored = manifest.stored_days(connection, plant.id, last=due - DAY)
            known = drafts.read(connection, plant.id, before=due)
            memory = checkpoints.read(connection, plant.id, due)
        # The drafts may have moved on since; the checkpoint has those as they then stood.
        known += [*memory.incidents, *memory.unannounced]
        incidents = [one for _, one in sorted({one.key: one for one in known}.items())]
        self._healthy = training_days(
            plant, stored, incidents, self.entries, first_scan=memory.last_day is None
        )

        healthy = list(self._healthy.index[self._healthy.any(axis=1)])
        labelled = sorted(_labelled(self.entries, zone, due).intersection(stored))
        self.days: list[date] = sorted({*healthy, *labelled[-_LABELLED_DAYS:]}) or [due - DAY]
        """The healthy days and the labelled faults. Never none: no method has to expect that."""
        self.held_out: list[date] = []
        """Recent healthy days on which a new model can be compared with the current one."""
        if len(healthy) >= _ENOUGH_TO_HOLD_OUT:
            recent = (day for day in healthy if day >= due - RECENT_DAYS * DAY)
            self.held_out = [day for day in recent if is_held_out(day)]

    def history(self, readings: Readings) -> History:
        healthy: pd.DataFrame = self._healthy.reindex(readings.days, fill_value=False)
        return History(readings, healthy.astype(bool), self.entries)


def with_reviews(workspace: Workspace, books: Mapping[str, list[Entry]]) -> dict[str, list[Entry]]:
    """By plant, its logbook's entries and then the operators' reviews.

    Those of inverters that have left are left out, since they would pass for a sensor's.
    """
    found = dict(books)
    with workspace.db.read() as connection:
        judged = plants_judged(connection, [*books])
        records = record.read(connection, judged) if judged else {}
    for plant in judged:
        unlisted = records.get(plant, record.Ids()).unlisted
        reviews = verdicts.entries(workspace, workspace.plant(plant))
        found[plant] = [*books[plant], *(one for one in reviews if one.device not in unlisted)]
    return found


def _labelled(entries: Sequence[Entry], zone: ZoneInfo, due: date) -> set[date]:
    days: set[date] = set()
    for entry in entries:
        if entry.kind == "fault":
            last = min(entry.end.astimezone(zone).date(), due) if entry.end else due
            days.update(days_between(entry.start.astimezone(zone).date(), last))
    return days
