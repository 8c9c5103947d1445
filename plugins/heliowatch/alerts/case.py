"""An incident as people see it: with its plant, its price and what operators made of it."""

from datetime import date, timedelta

from pydantic import Field

from heliowatch import wording
from heliowatch.incidents import CAUSES
from heliowatch.storage.incidents import StoredIncident

DISMISSALS = ("false", "accept")


class IncidentCase(StoredIncident):
    judgement: str = ""
    """The verdict that stands: confirm, correct, false, accept, or empty."""
    acknowledged: bool = False
    snoozed_until: date | None = None
    """The day on which a running snooze ends."""
    tariff: float | None = None
    currency: str = ""
    sampled_on: date | None = Field(default=None, exclude=True)
    """For a data gap: the plant's last day with samples before it."""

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

    @property
    def place(self) -> str:
        return f"{self.plant} / {self.device or 'whole plant'}"

    @property
    def headline(self) -> str:
        return f"{self.place}: {wording.words(self.cause)}, severity {self.severity}"

    def period(self, beside: date | None = None) -> str:
        # A scan that skipped days meets a gap later than it began.
        began = self.sampled_on + timedelta(days=1) if self.sampled_on else self.started_on
        if self.closed_on is None:
            return f"since {wording.day(began, beside)}"
        if self.closed_on == began:
            return f"on {wording.day(self.closed_on, beside)}"
        start = wording.day(began, self.closed_on)
        return f"from {start} to {wording.day(self.closed_on, beside)}"

    @property
    def cost(self) -> str:
        """Empty where nothing is known to be lost, as with a silent logger."""
        if self.lost_kwh < 0.05:
            return ""
        text = f"{wording.number(self.lost_kwh)} kWh lost"
        if self.lost_money:
            price = wording.money(self.lost_money, self.currency)
            text += f" ({price})" if self.currency else f" (worth {price})"
        if self.last_seen_on > self.started_on and self.daily_kwh >= 0.05:
            text += f", about {wording.number(self.daily_kwh)} a day"
        return text

    def account(self, beside: date | None = None) -> str:
        """What is wrong, since when, and what it costs."""
        what = f"{self.summary or wording.words(self.cause)} {self.period(beside)}"
        return wording.sentence("; ".join(part for part in (what, self.cost) if part))
