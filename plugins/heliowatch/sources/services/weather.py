"""What the weather services share."""

from heliowatch.fleet import Plant, Source
from heliowatch.sources.services.http import HttpService

CELL_DEGREES = 0.05
"""About 5 km, which is about a satellite's pixel. The plants of one cell share its requests."""


class WeatherService(HttpService):
    """Its rows are those of the device `SATELLITE`, and a scan never waits for them."""

    @staticmethod
    def site(source: Source, plant: Plant) -> str:
        """The cell's centre, which is all that the service learns of a plant."""
        place = plant.latitude, plant.longitude
        return ",".join(f"{round(angle / CELL_DEGREES) * CELL_DEGREES:.2f}" for angle in place)
