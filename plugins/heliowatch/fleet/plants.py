"""A plant in fleet.yaml: its site, its sources, its logbook and its contract."""

from typing import Literal

from heliowatch.domain.contract import Budget, Contract
from heliowatch.domain.site import Site
from heliowatch.fleet.sources import Source

LogbookColumn = Literal[
    "start", "end", "device", "event", "notes", "severity", "plant", "reason", "author"
]


class Plant(Site):
    sources: list[Source] = []
    logbook: str | None = None
    """A CSV or workbook of faults, repairs, cleanings and planned work."""
    logbook_columns: dict[LogbookColumn, str | list[str] | None] = {}
    """The logbook's headers, where they are not recognised; null leaves a column out."""
    logbook_day_first: bool | None = None
    """Whether 01/02 in the logbook is 1 February; needed only where its dates leave it open."""
    budget: Budget | None = None
    contract: Contract = Contract()
