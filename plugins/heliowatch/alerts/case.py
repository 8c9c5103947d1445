"""An incident as people see it: with its plant, its price and what operators made of it."""

from datetime import date

from heliowatch.incidents import CAUSES
from heliowatch.storage.incidents import StoredIncident

DISMISSALS = ("false", "accept")


class Case(StoredIncident):
    judgement: str = ""
    """The verdict that stands: confirm, correct, false, accept, or empty."""
    acknowledged: bool = False
    snoozed_until: date | None = None
    """The day on which a running snooze ends."""
    tariff: float | None = None
    currency: str = ""

    @property
    def advice(self) -> str:
        return CAUSES[self.cause].advice

    @property
    def state(self) -> str:
        return "withdrawn" if self.withdrawn else "closed" if self.closed_on else "open"

    @property
    def dismissed(self) -> bool:
        return self.judgement in DISMISSALS

    @property
    def lost_money(self) -> float | None:
        return None if self.tariff is None else self.lost_kwh * self.tariff
