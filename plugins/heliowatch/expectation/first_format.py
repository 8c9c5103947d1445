"""Models of releases 1.0 and 1.1, which serve until their next training.

They hold trees for each inverter's production over its rated power, and no predictors.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.expectation.predictors import sky_map
from heliowatch.expectation.reference.series import Source
from heliowatch.physics.power import TYPICAL_YIELD
from heliowatch.physics.sun import orientation
from heliowatch.util import boosting
from heliowatch.util.robust import divide


def factor(
    learned: Mapping[str, np.ndarray], features: int, readings: Readings, column: int
) -> np.ndarray:
    """For each interval, what the model makes of a typical system's yield.

    The trees serve in sunshine, for their shade. Under cloud they have only learned noise.
    """
    irradiance, clear, cells = (
        readings.values(name)[:, column] for name in ("light", "clear_irradiance", "temp_cell")
    )
    irradiance = np.where(np.isnan(irradiance), clear, irradiance)
    clearness = divide(irradiance, clear)
    change = np.abs(readings.change(clearness))
    table = [
        readings.elevation,
        (readings.azimuth + 180 * (readings.plant.latitude < 0)) % 360,
        irradiance,
        clearness,
        np.nan_to_num(np.fmax(change, np.roll(change, -1))),
        cells,
        np.isnan(readings.values("poa_global")[:, column]),
        _profile_angle(readings, column),
    ]
    rows = np.array(table[:features], np.float32).T.copy()
    in_sun, usual = boosting.predict(learned["factor"], rows).clip(0), learned["levels"][0]
    return (usual + sky_map.sunshine(clearness) * (in_sun - usual)) / TYPICAL_YIELD


def gains(
    factors: Mapping[str, np.ndarray], inverter: str, sources: Sequence[Source]
) -> np.ndarray:
    """Intervals by `sources` and the clear sky. A peer's power holds its own factor already."""
    if inverter not in factors:
        return np.ones(len(sources) + 1)
    own = factors[inverter]
    by_source = [
        divide(own, factors[one.name]) if one.signal == "peer" and one.name in factors else own
        for one in sources
    ]
    return np.column_stack([*by_source, own])


def _profile_angle(readings: Readings, column: int) -> np.ndarray:
    """The sun's height across the rows, in degrees."""
    plane = orientation(readings.plant, readings.plant.inverters[column])
    facing = plane[1] if len(plane) == 2 else plane[0].axis_azimuth + 90
    elevation = np.radians(readings.elevation)
    across = np.cos(elevation) * np.cos(np.radians(readings.azimuth - facing))
    return np.degrees(np.arctan2(np.sin(elevation), across if len(plane) == 2 else np.abs(across)))
