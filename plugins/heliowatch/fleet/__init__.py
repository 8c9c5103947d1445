"""fleet.yaml as validated pydantic models."""

from heliowatch.domain.site import Inverter
from heliowatch.fleet.load import load_fleet
from heliowatch.fleet.plants import Plant
from heliowatch.fleet.routes import Route
from heliowatch.fleet.settings import Fleet
from heliowatch.fleet.sources import Source

__all__ = ["Fleet", "Inverter", "Plant", "Route", "Source", "load_fleet"]
