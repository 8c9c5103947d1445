"""A plant in fleet.yaml: its site, its sources, its prices and its logbook."""

from pydantic import Field

from heliowatch.domain.site import Site
from heliowatch.fleet.sources import Source


class Plant(Site):
    sources: list[Source] = []
    tariff: float | None = Field(None, ge=0)
    """Money per kWh, to put a price on losses."""
    currency: str = ""
    """Written after amounts of money."""
    logbook: str | None = None
    """A CSV or workbook of faults, repairs, cleanings and planned work."""
    logbook_day_first: bool | None = None
    """Whether 01/02 in the logbook is 1 February; needed only where its dates leave it open."""
