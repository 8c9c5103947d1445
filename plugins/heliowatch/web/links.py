"""Where one view leads to another: to an address on the page, to an anchor in the report."""

from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

TAGGED_VIEWS = ("", "visits", "incidents", "months")


@dataclass(frozen=True)
class Links:
    """Names go in the query, where a slash or a pair of dots means nothing."""

    root: str
    tag: str = ""
    """The lists of the whole fleet keep it."""
    interactive = True

    def to(self, view: str, /, **query: object) -> str:
        if view.removesuffix(".csv") in TAGGED_VIEWS and not query.get("plant"):
            query = {"tag": self.tag, **query}
        given = urlencode({key: value for key, value in query.items() if value not in (None, "")})
        return f"{self.root}/{view}{'?' * bool(given)}{given}"

    def plant(self, plant: str) -> str:
        return self.to("plant", plant=plant)

    def inverter(self, plant: str, device: str, day: date | None = None) -> str:
        return self.to("inverter", plant=plant, device=device, day=day)

    def month(self, month: date | None = None, plant: str | None = None) -> str:
        return self.to("months", plant=plant, month=month and f"{month:%Y-%m}")

    def incident(self, incident: str) -> str:
        return self.to(f"incidents/{incident}")


@dataclass(frozen=True)
class Anchors:
    """A view that the report leaves out has an empty link."""

    views: dict[tuple[str, ...], str]
    interactive = False

    def to(self, view: str, /, **query: object) -> str:
        return {"": "#fleet", "incidents": "#incidents"}.get(view, "")

    def plant(self, plant: str) -> str:
        return self._anchor("plant", plant)

    def inverter(self, plant: str, device: str, day: date | None = None) -> str:
        return self._anchor("inverter", plant, device)

    def month(self, month: date | None = None, plant: str | None = None) -> str:
        return ""

    def incident(self, incident: str) -> str:
        return self._anchor("incident", incident)

    def _anchor(self, *view: str) -> str:
        return f"#{self.views[view]}" if view in self.views else ""
