"""Sum a day's intervals into the totals that availability and the performance ratio need.

The totals hold only what was measured. Incidents and reviews can change later, so they are
applied when the figures are read.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from heliowatch.detectors.days import daily_frame
from heliowatch.detectors.labels import covered
from heliowatch.detectors.measured import irradiance, module_temperature
from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import SLOT_HOURS, Readings
from heliowatch.physics.power import ratings
from heliowatch.util.robust import divide, last_known

MIN_IRRADIANCE = 50.0
"""W/m² in the plane of the array. Below it a healthy inverter may be asleep."""
MIN_ELEVATION = 5.0
"""Degrees. The sun's height stands in for the irradiance where that is unknown."""
MIN_EXPECTED = 0.01
"""Of the rating. An array in its usual deep shade is not expected to produce."""
NO_PRODUCTION = 0.001
"""Of the rating: what a meter may show for an inverter that has stopped."""
COUNTED_SHARE = 0.5
"""Of the expected energy. A counter that rose by less cannot vouch for a whole gap."""
DULLEST_OUTPUT = 0.02
"""Of the rating: stands in for the expected power where that is unknown."""


def with_interval_totals(
    assessments: pd.DataFrame, readings: Readings, entries: Sequence[Entry]
) -> pd.DataFrame:
    """`assessments` with the columns of `interval_totals`."""
    totals = interval_totals(readings, entries)
    places = {
        key: place for place, key in enumerate(product(readings.days, readings.plant.inverter_ids))
    }
    keys = zip(assessments["day"].tolist(), assessments["device"].tolist(), strict=True)
    rows = totals.to_numpy()[[places[key] for key in keys]]
    return pd.concat([assessments, pd.DataFrame(rows, assessments.index, totals.columns)], axis=1)


def interval_totals(readings: Readings, entries: Sequence[Entry] = ()) -> pd.DataFrame:
    """By `day` and `device`, from readings that have been through `expectation.expect`.

    The hours in which production was expected fall into five classes:

    | `hours_producing` | Power was measured, or an energy counter rose through the gap |
    | `hours_planned` | No production during planned work |
    | `hours_stopped` | No production, at a known irradiance |
    | `hours_idle` | No production, at an unknown irradiance |
    | `hours_missing` | No data |

    `planned_kwh`, `stopped_kwh` and `missing_kwh` are the energy expected in such hours.
    """
    rating, power = ratings(readings.plant), readings.values("power_ac").clip(0)
    plane, expected = readings.values("light"), readings.values("expected_power")
    counter = readings.values("energy_counter")

    def total(values: np.ndarray | float, where: np.ndarray) -> np.ndarray:
        return readings.day_sums(np.where(where, values, 0.0)) * SLOT_HOURS

    def measured(values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values)
        return np.where(total(1.0, known) > 0, total(values, known), np.nan)

    sun_is_up = readings.elevation[:, None] >= MIN_ELEVATION
    due = np.where(np.isnan(plane), sun_is_up, plane >= MIN_IRRADIANCE)
    due &= ~(expected < MIN_EXPECTED * rating)
    missing = np.isnan(power)
    producing = power > NO_PRODUCTION * rating
    if not np.isnan(counter).all():
        least = np.fmax(COUNTED_SHARE * expected, DULLEST_OUTPUT * rating) * (due & missing)
        producing |= missing & _counted(counter, least * SLOT_HOURS, missing, readings.day)
    planned = _planned(readings, entries) & ~producing
    down = due & ~producing & ~planned
    stopped = down & ~missing & ~np.isnan(plane)

    # An irradiance inferred from production would make the performance ratio circular.
    sensed = np.where(np.isnan(irradiance(readings)), np.nan, plane)
    has_thermometer = ~np.isnan(np.fmax(*map(readings.values, ("temp_air", "temp_module"))))
    gamma = np.array([inverter.gamma_pdc for inverter in readings.plant.inverters])
    corrected = sensed * (1 + gamma * (module_temperature(readings, sensed) - 25))
    by_day = readings.by_day(counter).swapaxes(0, 1)
    by_day = by_day.reshape(len(by_day), -1)
    columns = {
        "hours_producing": total(1.0, due & producing),
        "hours_planned": total(1.0, due & planned),
        "hours_stopped": total(1.0, stopped),
        "hours_idle": total(1.0, down & ~missing & ~stopped),
        "hours_missing": total(1.0, down & missing),
        "measured_kwh": measured(power),
        "planned_kwh": total(expected, planned),
        "stopped_kwh": total(expected, stopped),
        "missing_kwh": total(expected, missing & ~planned),
        "sensed_kwh": total(power, ~np.isnan(sensed)),
        "insolation": measured(sensed) / 1000,
        "missing_insolation": total(sensed, missing & ~planned) / 1000,
        "temperature_factor": divide(
            total(corrected, has_thermometer), total(sensed, has_thermometer)
        ),
        "counter_first": last_known(by_day[::-1]),
        "counter_last": last_known(by_day),
    }
    return daily_frame(readings, **columns)


def _planned(readings: Readings, entries: Sequence[Entry]) -> np.ndarray:
    planned = np.zeros((len(readings.day), len(readings.plant.inverters)), bool)
    for entry in entries:
        if entry.kind == "planned" and entry.end and entry.end > readings.sun.index[0]:
            planned |= covered(readings, entry)
    return planned


def _counted(
    counter: np.ndarray, least_kwh: np.ndarray, missing: np.ndarray, day: np.ndarray
) -> np.ndarray:
    """True in the gaps of a day over which the counter rose by at least their `least_kwh`."""
    owed = np.cumsum(least_kwh, axis=0)
    # A counter may go on reporting while the power is missing; it is then read at the gap's ends.
    readable = ~np.isnan(counter) & ~(missing & np.roll(missing, 1, 0) & np.roll(missing, -1, 0))

    def across_gap(values: np.ndarray) -> np.ndarray:
        known = pd.DataFrame(np.where(readable, values, np.nan)).groupby(day)
        return (known.bfill() - known.ffill()).to_numpy()

    rise = across_gap(counter)
    counted = (rise > 0) & (rise >= across_gap(owed))
    return counted | (readable & (np.roll(counted, 1, 0) | np.roll(counted, -1, 0)))
