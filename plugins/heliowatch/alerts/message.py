"""A message before it is laid out for a channel."""

from collections.abc import Sequence
from dataclasses import dataclass

from heliowatch.alerts.shown import ShownIncident


@dataclass(frozen=True)
class Item:
    title: str
    text: str = ""
    tag: str = ""
    """Why it is in the message: "New", "Escalated"."""
    reasons: str = ""
    advice: str = ""
    link: str = ""
    incident: ShownIncident | None = None

    @property
    def in_full(self) -> bool:
        return bool(self.advice)

    @property
    def reference(self) -> str:
        """How to find its incident when there is no link."""
        return f"Incident {self.incident.id}" if self.incident and not self.link else ""


@dataclass(frozen=True)
class Part:
    heading: str
    items: Sequence[Item]
    rest: str = ""
    """Sums up the items that there was no room for."""


@dataclass(frozen=True)
class Message:
    subject: str
    title: str
    """Holds no user's text."""
    lead: str
    parts: Sequence[Part] = ()
    link: str = ""
    link_text: str = "Open heliowatch"
    incidents: Sequence[ShownIncident] = ()
    """All of its incidents, if some had no room."""
    attachment: tuple[str, str] | None = None
    """The name and content of an HTML file. Only an email carries it."""
