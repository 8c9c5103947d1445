"""Where data comes from: files, SQL and web services, behind the one contract in contract.py."""

from importlib import import_module

from heliowatch.fleet import Plant, Source
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Listing, Period
from heliowatch.util.errors import HeliowatchError

_MODULES = {"path": "files", "sql": "sql", "api": "stored"}


def list_pieces(
    source: Source, plant: Plant, period: Period, known: dict[str, str], access: Access
) -> Listing:
    """What a source has for a plant. `known` gives the version of each piece that was read."""
    try:
        module = import_module(f"{__name__}.{_MODULES[source.kind]}")
        listing = module.list_pieces(source, plant, period, known, access)
    except HeliowatchError as error:
        listing = Listing(failure=str(error))
    if source.is_weather and listing.failure:
        without = f"{listing.failure} The scan goes on without it, and takes it in when it comes."
        return Listing(listing.pieces, [without, *listing.warnings])
    return listing
