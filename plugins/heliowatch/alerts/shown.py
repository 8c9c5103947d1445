"""An incident as people see it: with its plant, its price and its reviews."""

from datetime import date

from heliowatch.domain.incidents import SEVERITIES
from heliowatch.storage.records.incidents import StoredIncident
from heliowatch.util import wording

DISMISSALS = ("false", "accept")
_CERTAINTY = {0.95: "almost certain", 0.8: "very likely", 0.6: "likely", 0: "uncertain"}


class ShownIncident(StoredIncident):
    judgement: str = ""
    """The review that stands: confirm, correct, false, accept, or empty."""
    acknowledged: bool = False
    assignee: str = ""
    snoozed_until: date | None = None
    """The day on which a running snooze ends."""
    ticket: str = ""
    due_on: date | None = None
    repair: str = ""
    """Pending once it is marked as repaired, and then confirmed or rejected."""
    repair_check: int = 0
    """The id of the review that last confirmed or rejected a repair."""
    plant_name: str = ""
    device_name: str = ""
    tariff: float | None = None
    """The mean price of its lost energy."""
    currency: str = ""
    scanned_to: date | None = None
    """The plant's last scanned day."""

    @property
    def state(self) -> str:
        return "withdrawn" if self.withdrawn else "closed" if self.closed_on else "open"

    @property
    def dismissed(self) -> bool:
        return self.judgement in DISMISSALS

    @property
    def advice(self) -> str:
        return "" if self.judgement == "false" else super().advice

    @property
    def needs_attention(self) -> bool:
        waits = self.snoozed_until or self.repair == "pending"
        return self.state == "open" and not (self.dismissed or waits)

    @property
    def outcome(self) -> str:
        """What has become of it, as a sentence; nothing where its state says enough."""
        if self.repair == "confirmed" and self.closed_on:
            return "The repair is confirmed."
        if self.repair == "rejected" and not self.closed_on:
            return "It was marked as repaired, but the bright days since then still show it."
        if self.is_restored and (self.provisional or not self.closed_on):
            return f"{'Data' if self.diagnosed_cause == 'data_gap' else 'Production'} is back."
        return ""

    @property
    def lost_money(self) -> float | None:
        return None if self.tariff is None else self.lost_kwh * self.tariff

    @property
    def part(self) -> str:
        """Its place within the plant."""
        parts = self.device_name or self.device, self.component
        return " / ".join(filter(None, parts)) or "whole plant"

    @property
    def place(self) -> str:
        return f"{self.plant_name or self.plant} / {self.part}"

    @property
    def title(self) -> str:
        cause = wording.words(self.cause)
        return f"down after {cause}" if self.has_failed and self.cause != "outage" else cause

    @property
    def certainty(self) -> str:
        """How sure the diagnosis is, as a sentence; nothing once an operator has reviewed it."""
        if self.confidence is None or self.judgement:
            return ""
        words = next(words for least, words in _CERTAINTY.items() if self.confidence >= least)
        return f"This diagnosis is {words}."

    @property
    def what(self) -> str:
        return f"{self.title}, severity {self.severity}"

    @property
    def headline(self) -> str:
        urgency = f", {self.urgency}" if self.urgency else ""
        return f"{self.place}: {self.title} (severity {self.severity}{urgency})"

    @property
    def urgency(self) -> str:
        """What its severity asks for; nothing once it is resolved or marked as false."""
        asks = self.state == "open" and self.judgement != "false" and not self.is_restored
        return SEVERITIES[self.severity] if asks else ""

    def period(self, beside: date | None = None) -> str:
        if self.closed_on is None:
            # An intermittent fault stays open between occurrences.
            paused = self.scanned_to is not None and self.last_seen_on < self.scanned_to
            last = f", last seen on {wording.day(self.last_seen_on, beside)}" if paused else ""
            return f"since {wording.day(self.started_on, beside)}{last}"
        if self.closed_on == self.started_on:
            return f"on {wording.day(self.closed_on, beside)}"
        start = wording.day(self.started_on, self.closed_on)
        return f"from {start} to {wording.day(self.closed_on, beside)}"

    @property
    def cost(self) -> str:
        """Empty where nothing is known to be lost, as with missing data."""
        if self.lost_kwh < wording.LEAST:
            return ""
        text = f"a loss of {'at least ' * self.provisional}{wording.energy(self.lost_kwh)}"
        if self.last_seen_on > self.started_on and self.daily_kwh >= wording.LEAST:
            text += f" (about {wording.energy(self.daily_kwh)} a day)"
        if self.lost_money:
            text += f", worth {wording.money(self.lost_money, self.currency)}"
        return text

    def trouble(self, beside: date | None = None) -> str:
        """What is wrong, and since when."""
        return f"{self.summary or wording.words(self.cause)} {self.period(beside)}"

    def account(self, beside: date | None = None) -> str:
        """The same with what it costs, as a sentence."""
        return wording.sentence(", ".join(filter(None, [self.trouble(beside), self.cost])))
