"""Sum a day's intervals into the totals that availability and the performance ratio need.

The totals hold only what was measured. Incidents and reviews can change later, so they are
applied when the figures are read.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from heliowatch.detectors.days import daily_frame
from heliowatch.detectors.labels import covered
from heliowatch.detectors.measured import irradiance, module_temperature
from heliowatch.domain.contract import MIN_IRRADIANCE
from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.physics.power import ratings
from heliowatch.reporting.profiles import DUE_STATES, State, pack
from heliowatch.util.robust import divide, last_known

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
_MOST_METERED = 1.5
"""Of the plant's rating. A meter's value beyond it has a wrong unit."""


def with_interval_totals(
    assessments: pd.DataFrame, readings: Readings, entries: Sequence[Entry]
) -> pd.DataFrame:
    """`assessments` with the columns of `interval_totals`, and the rows of `meter_totals`."""
    totals = interval_totals(readings, entries)
    places = {
        key: place for place, key in enumerate(product(readings.days, readings.plant.inverter_ids))
    }
    keys = zip(assessments["day"].tolist(), assessments["device"].tolist(), strict=True)
    rows = totals.take([places[key] for key in keys]).set_axis(assessments.index)
    found = pd.concat([assessments, rows], axis=1)
    if readings.plant.meter is None or found.empty:
        return found
    return pd.concat([found, meter_totals(readings)], ignore_index=True)


def interval_totals(readings: Readings, entries: Sequence[Entry] = ()) -> pd.DataFrame:
    """By `day` and `device`, from readings that have been through `expectation.expect`.

    The hours in which production was expected fall into five classes:

    | `hours_producing` | Power was measured, or an energy counter rose through the gap |
    | `hours_planned` | No production during planned work |
    | `hours_stopped` | No production, at a known irradiance |
    | `hours_idle` | No production, at an unknown irradiance |
    | `hours_missing` | No data |

    `planned_kwh`, `stopped_kwh` and `missing_kwh` are the energy expected in such hours.
    `measured_kwh` includes what a counter shows across the gaps within the day.
    """
    rating, power = ratings(readings.plant), readings.values("power_ac").clip(0)
    plane, expected = readings.values("light"), readings.values("expected_power")
    counter = readings.values("energy_counter")
    total, measured = partial(_total, readings), partial(_measured, readings)

    sun_is_up = readings.elevation[:, None] >= MIN_ELEVATION
    able = (sun_is_up | ~np.isnan(plane)) & ~(expected < MIN_EXPECTED * rating)
    due = able & ~(plane < MIN_IRRADIANCE)
    missing = np.isnan(power)
    producing, energy = power > NO_PRODUCTION * rating, measured(power)
    if not np.isnan(counter).all() and (missing & sun_is_up).any():
        least = np.fmax(COUNTED_SHARE * expected, DULLEST_OUTPUT * rating) * (due & missing)
        producing |= missing & _counted(counter, least * INTERVAL_HOURS, missing, readings.day)
        energy = _with_counter(readings, power, counter, rating)[0]
    planned = _planned(readings, entries) & ~producing
    states = [~able, producing, planned, missing, ~np.isnan(plane)]
    state = np.select(
        states,
        [State.NONE, State.PRODUCING, State.PLANNED, State.MISSING, State.STOPPED],
        State.IDLE,
    )

    # An irradiance inferred from production would make the performance ratio circular.
    on_site, transposed = _has_sensor(readings), irradiance(readings)
    sensed = np.where(on_site & ~np.isnan(transposed), plane, transposed)
    has_thermometer = ~np.isnan(np.fmax(*map(readings.values, ("temp_air", "temp_module"))))
    gamma = np.array([inverter.gamma_pdc for inverter in readings.plant.inverters])
    corrected = sensed * (1 + gamma * (module_temperature(readings, sensed) - 25))
    columns = {
        **{f"hours_{one.name.lower()}": total(1.0, due & (state == one)) for one in DUE_STATES},
        "measured_kwh": energy,
        "planned_kwh": total(expected, planned),
        "stopped_kwh": total(expected, due & (state == State.STOPPED)),
        "missing_kwh": total(expected, missing & ~planned),
        "sensed_kwh": total(power, ~np.isnan(sensed)),
        "insolation": measured(sensed) / 1000,
        "missing_insolation": total(sensed, missing & ~planned) / 1000,
        "satellite_insolation": total(sensed, ~on_site) / 1000,
        "temperature_factor": divide(
            total(corrected, has_thermometer), total(sensed, has_thermometer)
        ),
        **_counter_ends(readings, counter, power),
    }
    packed = pack(readings, state, ~np.isnan(sensed), plane, expected, power)
    return daily_frame(readings, **columns).assign(profile=packed)


def meter_totals(readings: Readings) -> pd.DataFrame:
    """The plant's meter by `day`: what it measured, and what is known of the time that it missed.

    `unmetered_kwh` is what the inverters produced in that time, and `missing_kwh` also has what
    was expected of those without data.
    """
    power, counter = (readings.values(f"meter_{n}")[:, :1] for n in ("power_ac", "energy_counter"))
    own, rating = readings.values("power_ac").clip(0), ratings(readings.plant).sum()
    produced = np.nansum(own, axis=1, keepdims=True)
    due = np.where(np.isnan(own), readings.values("expected_power"), own)
    # Some meters count export as negative.
    mirrored = np.abs(divide(*map(readings.day_sums, (power, produced + 0 * power))) + 1) < 0.2
    power = np.where(mirrored[readings.day_numbers], -power, power).clip(0)
    power = np.where(power > _MOST_METERED * rating, np.nan, power)
    energy, bridged = _with_counter(readings, power, counter, rating)
    missing = np.isnan(power) & ~bridged
    columns = {
        "measured_kwh": energy,
        "unmetered_kwh": _total(readings, produced, missing),
        "missing_kwh": _total(readings, np.nansum(due, axis=1, keepdims=True), missing),
        "hours_missing": _total(
            readings, 1.0, missing & (readings.elevation[:, None] >= MIN_ELEVATION)
        ),
        **_counter_ends(readings, counter, power),
    }
    numbers = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame({"day": readings.days, "device": readings.plant.meter, **numbers})


def _total(readings: Readings, values: np.ndarray | float, where: np.ndarray) -> np.ndarray:
    return readings.day_sums(np.where(where, values, 0.0)) * INTERVAL_HOURS


def _measured(readings: Readings, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    return np.where(readings.day_sums(known) > 0, _total(readings, values, known), np.nan)


def _counter_ends(
    readings: Readings, counter: np.ndarray, power: np.ndarray
) -> dict[str, np.ndarray]:
    """At the start of each day's first interval with a reading, and at the end of its last."""
    half = np.nan_to_num(power) * INTERVAL_HOURS * readings.intervals_per_sample[:, None] / 2
    starts, ends = (readings.by_day(one).swapaxes(0, 1) for one in (counter - half, counter + half))
    return {
        "counter_first": last_known(starts.reshape(len(starts), -1)[::-1]),
        "counter_last": last_known(ends.reshape(len(ends), -1)),
    }


def _has_sensor(readings: Readings) -> np.ndarray:
    """True in the intervals in which irradiance was measured at the plant."""
    found = np.zeros((len(readings.day), 1), bool)
    own = np.array([name != SATELLITE for name in readings.devices])
    for name in {"poa_global", "ghi"} & readings.signals.keys():
        found |= ~np.isnan(readings.signals[name][:, own]).all(axis=1, keepdims=True)
    return found


def _with_counter(
    readings: Readings, power: np.ndarray, counter: np.ndarray, rating: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each day's kWh with what a counter shows where power is missing; and those intervals."""
    missing, read = np.isnan(power), pd.DataFrame(counter).groupby(readings.day)
    enclosed = ~np.isnan(read.ffill().to_numpy() + read.bfill().to_numpy())

    def since_last_reading(values: np.ndarray) -> np.ndarray:
        held = pd.DataFrame(values + 0 * counter).groupby(readings.day).ffill()
        return readings.change(held.to_numpy())

    def running(values: np.ndarray) -> np.ndarray:
        """Up to the middle of each interval, where its mean reading lies."""
        return (np.cumsum(values, axis=0) - values / 2) * INTERVAL_HOURS

    hours = since_last_reading(running(missing))
    unexplained = since_last_reading(counter - running(np.nan_to_num(power)))
    kwh = readings.day_sums(np.where(hours > 0, unexplained, 0))
    # A fall or a rise beyond the rating means that the counter was reset or replaced.
    plausible = (kwh >= 0) & (kwh <= rating * readings.day_sums(hours))
    measured = _measured(readings, power)
    energy = np.where(plausible & (kwh > 0), np.nan_to_num(measured) + kwh, measured)
    return energy, missing & enclosed & plausible[readings.day_numbers]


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
