"""What reaches people: an incident, and what is said of its cause."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel


class Cause(NamedTuple):
    category: str
    advice: str


SEVERITIES = {1: "watch", 2: "plan a visit", 3: "act this week", 4: "act today"}
FORETOLD = "after warning signs"
"""Ends the summary of a warning that has become a failure, and has kept its cause."""


class Incident(BaseModel):
    """One fault, from its start to its end. Days are the plant's local days."""

    device: str
    """Empty where the whole plant is meant."""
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

    @property
    def key(self) -> tuple[str, str, date]:
        """Tells a plant's incidents apart within one scan."""
        return self.device, self.symptom, self.opened_on
