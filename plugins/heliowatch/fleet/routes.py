"""The routes that notify people, and the maintenance windows that hold notifications back."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heliowatch.fleet.plants import Plant, Tags
from heliowatch.util.section import Name, Section, suggest

Category = Literal["equipment", "weather", "grid", "data"]


def _mailbox(address: str) -> str:
    atom = r"[\w!#$%&'*+/=^`{|}~-]+"
    if not re.fullmatch(rf"{atom}(\.{atom})*@[\w-]+(\.[\w-]+)*", address, re.ASCII):
        raise ValueError("not one plain email address, such as ops@example.org")
    return address


def _web_address(url: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~%-]*)?", url, re.ASCII):
        raise ValueError("not an address such as https://airflow.example.org")
    return url.rstrip("/")


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


Mailbox = Annotated[str, AfterValidator(_mailbox)]
WebAddress = Annotated[str, AfterValidator(_web_address)]


class Route(Section):
    """One message a night, by email, to Slack, to a webhook or through Apprise."""

    channel: Literal["email", "slack", "webhook", "apprise"]
    """How the message travels."""
    to: Annotated[list[Mailbox], BeforeValidator(_listed)] = []
    """The email's recipients. The other channels have theirs in the connection."""
    conn_id: Name | None = None
    """The Airflow connection; by default `smtp_default` for email, or else `<channel>_default`."""
    min_severity: int = Field(1, ge=1, le=4)
    """The lowest severity notified: 1 watch, 2 plan a visit, 3 act this week, 4 act today."""
    plants: Annotated[list[Name] | None, BeforeValidator(_listed)] = None
    """The plants covered; all by default, and none with `[]`."""
    tags: Tags = []
    """It covers the plants with any of these tags, beside those that `plants` names."""
    categories: Annotated[list[Category] | None, BeforeValidator(_listed)] = None
    """The categories covered; all by default. Plants that were not assessed count as `data`."""
    digest: bool = False
    """Whether to write on quiet nights too, and list what is still open."""
    monthly_report: bool = False
    """Whether it gets the monthly report of each of its plants."""
    weekly_visits: bool = False
    """Whether it gets the list of visits for its plants once a week."""
    failures: bool | None = None
    """Whether it gets failure reports. By default it does, unless another route says true."""

    @property
    def connection(self) -> str:
        return self.conn_id or f"{'smtp' if self.channel == 'email' else self.channel}_default"

    @property
    def label(self) -> str:
        """Names the destination. Routes with the same one share a message and its memory."""
        if self.channel != "email":
            return f"{self.channel} via {self.connection}"
        return f"email to {', '.join(sorted(set(self.to)))} via {self.connection}"

    def covers(self, plant: str, category: str | None = None) -> bool:
        return (self.plants is None or plant in self.plants) and (
            self.categories is None or category is None or category in self.categories
        )

    @model_validator(mode="after")
    def _recipients_suit_the_channel(self) -> Self:
        if self.channel == "email" and not self.to:
            raise ValueError("an email route needs `to`, such as to: [ops@example.org]")
        if self.channel != "email" and self.to:
            raise ValueError("this route takes no `to`: its connection decides who is notified")
        return self


class Window(Section):
    """Planned work. An incident inside it notifies nobody, unless it outlasts the window."""

    plant: Name | None = None
    """The plant worked on; all by default."""
    inverters: Annotated[list[Name] | None, BeforeValidator(_listed)] = None
    """The inverters worked on; the whole plant by default."""
    start: date
    """The first local day."""
    end: date
    """The last local day."""

    def covers(self, plant: str, device: str, day: date) -> bool:
        return (
            self.plant in (None, plant)
            and (self.inverters is None or device in self.inverters)
            and self.start <= day <= self.end
        )

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}")
        if self.inverters is not None and self.plant is None:
            raise ValueError("`inverters` needs the `plant` that they belong to")
        return self


def follow_renamings(routes: list[Route], windows: list[Window], plants: Sequence[Plant]) -> None:
    """Put the present id in the place of each previous one."""
    present = {name: plant for plant in plants for name in [*plant.previous_ids, plant.id]}
    for route in routes:
        if route.plants:
            route.plants[:] = [present[one].id if one in present else one for one in route.plants]
    for number, window in enumerate(windows):
        if window.plant is not None and (plant := present.get(window.plant)):
            if window.inverters:
                window.inverters[:] = [plant.current_ids.get(one, one) for one in window.inverters]
            windows[number] = window.model_copy(update={"plant": plant.id})


def follow_tags(routes: list[Route], plants: Sequence[Plant]) -> None:
    """Add the plants that have a route's tags to its `plants`."""
    for number, route in enumerate(routes):
        if route.tags:
            tagged = (plant.id for plant in plants if {*plant.tags} & {*route.tags})
            named = [*dict.fromkeys([*(route.plants or ()), *tagged])]
            routes[number] = route.model_copy(update={"plants": named})


def check_references(
    routes: Sequence[Route], windows: Sequence[Window], plants: Sequence[Plant]
) -> None:
    """A misspelt name would silently send a plant's warnings nowhere."""
    inverters = {plant.id: plant.inverter_ids for plant in plants}
    tags = {tag for plant in plants for tag in plant.tags}
    for number, route in enumerate(routes):
        _require(route.tags, tags, f"alerts[{number}].tags: no plant's tag")
        _require(route.plants or [], inverters, f"alerts[{number}].plants: no plant")
    for number, window in enumerate(windows):
        if window.plant is not None:
            place = f"maintenance[{number}]"
            _require([window.plant], inverters, f"{place}.plant: no plant")
            known = inverters[window.plant]
            _require(window.inverters or [], known, f"{place}.inverters: no inverter")


def _require(names: Iterable[str], known: Iterable[str], complaint: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{complaint} is named {name!r}.{suggest(name, known)}")
