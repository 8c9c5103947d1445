"""Where data comes from: files, SQL and web services, behind the one contract in contract.py."""

from importlib import import_module

from heliowatch.fleet import Plant, Source
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Listing, Period, Unavailable

_MODULES = {"path": "files", "sql": "sql", "api": "stored"}


def list_pieces(
    source: Source, plant: Plant, period: Period, known: dict[str, str], access: Access
) -> Listing:
    """What a source has for a plant. `known` gives the version of each piece that was read."""
    try:
        module = import_module(f"{__name__}.{_MODULES[source.kind]}")
        return module.list_pieces(source, plant, period, known, access)
    except Unavailable as error:
        return Listing(failure=str(error))
