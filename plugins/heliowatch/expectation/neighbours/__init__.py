"""Irradiance for a plant with one inverter and no sensor, from the production of plants nearby."""

from heliowatch.expectation.neighbours.combining import add_neighbours_light
from heliowatch.expectation.neighbours.pairs import learn, names, would_help
from heliowatch.expectation.neighbours.series import production, production_of, with_neighbours

__all__ = [
    "add_neighbours_light",
    "learn",
    "names",
    "production",
    "production_of",
    "with_neighbours",
    "would_help",
]
