"""A message as the JSON body of a webhook. docs/webhook.schema.json is generated from `Payload`."""

import hashlib
import json
import uuid
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from heliowatch.alerts import mail
from heliowatch.alerts.compose import News, departure
from heliowatch.alerts.message import Message
from heliowatch.alerts.published import PublishedIncident
from heliowatch.alerts.shown import ShownIncident


class _Part(BaseModel):
    model_config = ConfigDict(
        from_attributes=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Incident(PublishedIncident, _Part):
    """Its fields mean what they do in the REST API."""


class Event(_Part):
    id: str
    """The same on every route and at every try."""
    type: str
    """Such as incident.opened, plant.not_assessed or task.failed. More may be added."""
    day: date | None = None
    """The last day scanned."""
    plant: str | None = None
    incident: Incident | None = None
    detail: str = ""
    link: str = ""


class Payload(_Part):
    """One message from heliowatch. Fields may be added, but none is renamed or removed."""

    version: Literal[1] = 1
    id: str
    """The same at every try, and equal to the header webhook-id."""
    timestamp: datetime
    """When the message was written."""
    subject: str
    text: str
    """The message as plain text."""
    link: str
    events: list[Event]


def payload(message: Message, events: Sequence[Event]) -> Payload:
    return Payload(
        id=f"msg_{uuid.uuid4().hex}",
        timestamp=datetime.now(UTC),
        subject=message.subject,
        text=mail.text_alone(message),
        link=message.link,
        events=list(events),
    )


def event_id(*facts: object) -> str:
    """An id that is the same whenever the facts are."""
    return f"evt_{hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()[:32]}"


def nightly_events(news: News, page: str) -> list[Event]:
    """All of the night's news, including what the text only sums up."""
    changes = [(str(change.kind), change.incident) for change in news.changes]
    changes += [("still_open", incident) for incident in news.still_open]
    plants = [("not_assessed", *one) for one in news.unassessed.items()]
    plants += [("no_longer_watched", plant, departure(own)) for plant, own in news.left.items()]
    plants += [("assessed_again", plant, "") for plant in news.assessed_again]
    return [
        Event(
            id=event_id(kind, news.day, one.id, *_facts(one)),
            type=f"incident.{kind}",
            day=news.day,
            plant=one.plant,
            incident=Incident.model_validate(one),
            link=page and f"{page}/incidents/{one.id}",
        )
        for kind, one in changes
    ] + [
        Event(
            id=event_id(kind, news.day, plant),
            type=f"plant.{kind}",
            day=news.day,
            plant=plant,
            detail=reason,
        )
        for kind, plant, reason in plants
    ]


def _facts(incident: ShownIncident) -> list[object]:
    """What tells two events of one day apart. The watch may see several stops in it."""
    facts: list[object] = [incident.severity, incident.category, incident.closed_on]
    return facts + [incident.updated_at] * incident.provisional
