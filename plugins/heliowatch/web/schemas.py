"""What version 1 of the API answers. Fields may be added, but none is renamed or removed."""

from datetime import date, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from heliowatch.alerts.published import PublishedIncident
from heliowatch.reporting.figures import COUNTS, FIGURES
from heliowatch.storage.records.verdicts import Action

Item = TypeVar("Item")


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class Listing(Answer, Generic[Item]):
    items: list[Item]
    total: int
    """How many there are on all pages."""


class Inverter(Answer):
    id: str
    name: str | None
    dc_kw: float
    ac_kw: float | None


class Plant(Answer):
    id: str
    name: str | None
    latitude: float
    longitude: float
    timezone: str
    inverters: list[Inverter]
    tags: list[str]
    last_day: date | None
    """The last local day scanned."""
    scanned_at: datetime | None
    problem: str
    """Why it could not be assessed on that day; empty if it was."""
    open_incidents: int


class Score(Answer):
    """One inverter-day."""

    day: date
    device: str
    status: Literal["healthy", "incident", "not_assessed"]
    reason: str
    cause: str
    energy_kwh: float | None
    expected_kwh: float | None
    lost_kwh: float | None
    detectors: dict[str, dict[str, float]]
    """Each detector's daily values; one that it could not compute is left out."""


class Incident(PublishedIncident, Answer):
    diagnosed_cause: str
    opened_on: date
    """The scanned day that first warned."""
    last_seen_on: date
    """The last day affected so far. An intermittent fault stays open between occurrences."""
    judgement: Literal["", "confirm", "correct", "false", "accept"]
    """The review that stands. `false` and `accept` lapse when the severity rises."""
    acknowledged: bool
    assignee: str
    """Empty if it is assigned to nobody."""
    snoozed_until: date | None


class Verdict(Answer):
    """An operator's review."""

    id: int
    action: Action
    who: str
    at: datetime
    comment: str
    cause: str
    """The incident's cause once the review was given."""
    until: date | None
    assignee: str | None
    undoes: int | None
    """The `id` of the review that this one took back."""
    ticket: str | None
    due_on: date | None
    repaired_on: date | None


class Job(Answer):
    incident: Incident
    daily_kwh: float
    """What it loses now, on a day like those of the last week."""


class Visit(Answer):
    plant: Annotated[str, BeforeValidator(lambda plant: getattr(plant, "id", plant))]
    daily_kwh: float
    """What a visit would recover."""
    price: float | None
    """Of a kWh, in its incidents' `currency`."""
    jobs: list[Job]


class Exclusion(Answer):
    """Time that counts for neither availability nor the performance ratio."""

    id: int
    starts_at: datetime
    ends_at: datetime
    inverters: list[str]
    """Empty where the whole plant is meant."""
    reason: str
    author: str
    source: Literal["operator", "logbook"]


class Report(Answer):
    """A monthly report as it was issued."""

    plant: str
    month: Annotated[str, BeforeValidator(lambda first: str(first)[:7])]
    revision: int
    issued_at: datetime
    issued_by: str
    """Empty where the monthly DAG issued it."""
    changes: list[str]
    """Since the revision before."""
    statement: dict[str, str]
    """The plant's figures as the report writes them, by their labels."""


_MONTH_FIELDS: dict[str, Any] = {
    "plant": (str, Field(description="Empty for the fleet.")),
    "device": (str, Field(description="Empty for a plant or the fleet.")),
    "month": (str, Field(description="Such as 2025-04.")),
    "currency": (str, Field(description="Of the amounts of money.")),
    **{
        name: (int if name in COUNTS else float | None, Field(description=meaning))
        for name, meaning in FIGURES.items()
    },
}
Month = create_model("Month", __base__=Answer, __doc__="Null is unknown.", **_MONTH_FIELDS)


class Receipt(Answer):
    changed_days: list[date]
    """The local days that the next scan takes up; empty if all was stored already."""
    classes: list[str | None]
    """For each sample in order: normal, snow, humidity, cloud, dust, heat or outage. Null at
    night, for a sensor, and without power."""
