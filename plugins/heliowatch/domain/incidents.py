"""What reaches people: an incident, and what is said of its cause."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel


class Cause(NamedTuple):
    category: str
    advice: str
    components: tuple[str, ...] = ()
    """The kinds that it can affect, beside a plant and its devices."""


PLANT = ""
"""In place of an inverter's id, where the whole plant is meant."""
SEVERITIES = {1: "watch", 2: "plan a visit", 3: "act this week", 4: "act today"}
SUSPECTED = "suspected"
"""Begins the reason of a day that shows a loss too unsure for an incident."""
FORETOLD = "after warning signs"
"""Ends the summary of a warning that has become a failure, and has kept its cause."""


class Incident(BaseModel):
    """One fault, from its start to its end. Days are the plant's local days.

    It belongs to the plant, to one of its devices, or to a component of either.
    """

    device: str
    """Empty where the whole plant is meant."""
    component: str = ""
    """A component's id, or for a string its combiner box's with a slash and its number."""
    symptom: str
    """What was seen first. It never changes, while the cause may."""
    cause: str
    severity: int
    started_on: date
    opened_on: date
    last_seen_on: date
    closed_on: date | None = None
    """Emptied again if the fault returns within a week."""
    lost_kwh: float = 0.0
    daily_kwh: float = 0.0
    """What it costs on an average affected day that was measured."""
    summary: str = ""
    """What is wrong, in a few words: "24% below expected"."""
    reasons: list[str] = []
    """The evidence, in plain sentences."""
    action: str = ""
    """What to do, where that is not its cause's usual advice."""
    confidence: float | None = None
    """The probability that it is real and has this cause. Releases before 1.2 gave none."""
    withdrawn: bool = False
    """Later days or a rescan no longer support it, and it has no loss."""

    @property
    def key(self) -> tuple[str, str, date]:
        """Tells a plant's incidents apart within one scan."""
        return self.device, self.symptom, self.opened_on
