"""Which plants lie near enough to serve as one another's reference."""

from collections.abc import Sequence
from functools import cached_property

from pydantic import Field

from heliowatch.fleet.plants import Plant
from heliowatch.util.section import Section

MOST_NEIGHBOURS = 8
_EARTH_KM = 6371.0


class Neighbours(Section):
    """The comparison of a plant that has one inverter and no sensor with the plants nearby."""

    max_km: float = Field(15, ge=0, le=200)
    """How far away they may be; 0 turns the comparison off."""


class PlantIndex:
    """Finds a plant's nearest others. The order of the plants in fleet.yaml does not matter."""

    def __init__(self, plants: Sequence[Plant], max_km: float) -> None:
        self._plants, self._max_km = plants, max_km

    def near(self, plant: Plant) -> list[Plant]:
        """None for a plant of several inverters, which are a better reference for one another."""
        return self._nearest.get(plant.id, []) if len(plant.inverters) == 1 else []

    @cached_property
    def _nearest(self) -> dict[str, list[Plant]]:
        if not self._max_km or len(self._plants) < 2:
            return {}
        import numpy as np
        from scipy.spatial import KDTree

        plants = sorted(self._plants, key=lambda plant: plant.id)
        north, east = np.radians([(plant.latitude, plant.longitude) for plant in plants]).T
        # Points in space, so that the date line and the poles are nothing special.
        points = _EARTH_KM * np.column_stack(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
        _, found = KDTree(points).query(
            points, MOST_NEIGHBOURS + 1, distance_upper_bound=self._max_km
        )
        return {
            plant.id: [plants[at] for at in row if at not in (own, len(plants))][:MOST_NEIGHBOURS]
            for own, (plant, row) in enumerate(zip(plants, np.asarray(found).tolist(), strict=True))
        }


def map_order(plant: Plant) -> str:
    """A key that sorts most plants next to their neighbours: a Z-order curve."""
    north, east = int((plant.latitude + 90) * 2**12), int((plant.longitude + 180) * 2**12)
    return "".join(map("".join, zip(f"{north:021b}", f"{east:021b}", strict=True)))
