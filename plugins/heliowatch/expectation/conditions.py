"""What training and scoring both work out first: clock, battery, status, planes and irradiance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.expectation import geometry
from heliowatch.expectation.predictors.outlook import Sky
from heliowatch.expectation.reference import irradiance, series
from heliowatch.expectation.reference.doubt import without_doubtful_weather
from heliowatch.physics.power import cell_temperature


def sky_over(readings: Readings, learned: Mapping[str, Any], usual_air: np.ndarray) -> Sky:
    """Its `readings` have the estimated planes, no doubtful weather, and these further signals:

    | `light`, `clear_irradiance` | W/m² in the plane of the array, and the same under a clear sky |
    | `air`, `temp_cell` | °C |
    | `temp_base` | The cells' temperature without the part that the irradiance adds |
    """
    plant = geometry.applied(readings.plant, learned.get("planes", {}))
    readings = without_doubtful_weather(replace(readings, plant=plant))
    references = series.gather(readings, learned)
    in_plane = irradiance.in_plane(references)
    assumed = np.where(np.isnan(in_plane), references.own_clear, in_plane)
    cells = irradiance.cell_temperatures(readings, assumed, usual_air)
    readings = readings.with_signals(
        light=in_plane,
        clear_irradiance=references.own_clear,
        air=readings.values("temp_air"),
        temp_cell=cells,
        temp_base=cells - cell_temperature(assumed, np.zeros(assumed.shape)),
    )
    return Sky(replace(references, readings=readings))
