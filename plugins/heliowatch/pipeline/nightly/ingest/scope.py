"""The days that a run is about to scan, which decide what a query or a web service is asked for."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import last_complete_day
from heliowatch.sources.contract import Period


@dataclass(frozen=True)
class Scope:
    last: date | None = None
    """By default each plant's last complete local day, which is also as far as a run goes."""
    first: date | None = None
    """Given for a replay."""
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    def period(self, plant: Plant) -> Period:
        last = min(self.last or date.max, last_complete_day(plant, self.now))
        return Period(min(self.first or last, last), last, is_replay=self.first is not None)
