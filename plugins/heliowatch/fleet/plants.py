"""A plant in fleet.yaml: its site, its sources, its logbook and its contract."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from heliowatch.domain.contract import Budget, Contract
from heliowatch.domain.site import Site
from heliowatch.fleet.sources import Source
from heliowatch.util.section import Name

LogbookColumn = Literal[
    "start", "end", "device", "event", "notes", "severity", "plant", "reason", "author"
]


def _split(tags: object) -> object:
    """One tag, or a table's cell with a bar between several."""
    if not isinstance(tags, str | int):
        return tags
    return [tag.strip() for tag in str(tags).split("|") if tag.strip()]


Tags = Annotated[list[Name], BeforeValidator(_split)]


class Plant(Site):
    tags: Tags = []
    """Such as its customer or region. They filter the page and the exports, and select routes."""
    sources: list[Source] = []
    logbook: str | None = None
    """A CSV or workbook of faults, repairs, cleanings and planned work."""
    logbook_columns: dict[LogbookColumn, str | list[str] | None] = {}
    """The logbook's headers, where they are not recognised; null leaves a column out."""
    logbook_day_first: bool | None = None
    """Whether 01/02 in the logbook is 1 February; needed only where its dates leave it open."""
    budget: Budget | None = None
    contract: Contract = Contract()
