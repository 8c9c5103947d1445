"""What both the webhook and the REST API say of an incident. No field is renamed or removed."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict

from heliowatch.fleet.routes import Category


class PublishedIncident(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: str
    plant: str
    device: str
    """Empty where the whole plant is meant."""
    component: str
    """The combiner box, string, tracker row or meter; empty where the device itself is meant."""
    state: Literal["open", "closed", "withdrawn"]
    category: Category
    cause: str
    """The operator's, or else the diagnosed one."""
    severity: int
    """The worst reached: 1 watch, 2 plan a visit, 3 act this week, 4 act today."""
    started_on: date
    closed_on: date | None
    lost_kwh: float
    daily_kwh: float
    """The loss on an average affected day that was measured."""
    lost_money: float | None
    """Null where the plant has no tariff."""
    currency: str
    summary: str
    reasons: list[str]
    advice: str
    confidence: float | None
    """The probability that the diagnosed cause is right; null if an earlier release found it."""
    provisional: bool
    """The hourly watch found it, and the night has yet to confirm it."""
    ticket: str
    """The link to its ticket; empty if it has none."""
    due_on: date | None
    repair: Literal["", "pending", "confirmed", "rejected"]
    """Pending once it is marked as repaired, until the next bright days decide."""
