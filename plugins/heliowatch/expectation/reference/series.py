"""Every reference as one series in W/m², and what it implies for an array in another plane."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from heliowatch.domain.readings import Readings
from heliowatch.domain.signals import SATELLITE
from heliowatch.domain.site import Inverter
from heliowatch.expectation import geometry, status
from heliowatch.expectation.limits import CLOUD_EDGE
from heliowatch.expectation.reference import neighbours, plateaus
from heliowatch.expectation.reference.doubt import implied_light
from heliowatch.physics.sun import on_arrays, orientation_groups
from heliowatch.util.robust import divide

DULL, SUNNY = 0.3, 0.9
"""Shares of the clear sky: with no direct sun, and in full sun."""
STOPPED = 2.0
"""W/m². Under a high sun, the darkest cloud leaves more."""
_LEAST_CLEAR = 20

Rows = slice | np.ndarray


class Reference(IntEnum):
    """A kind of reference. The signal of that name says which one `model_power` rests on most."""

    OWN_SENSOR = 0
    OTHER_SENSOR = 1
    PEERS = 2
    NEIGHBOURS = 3
    SATELLITE = 4
    CLEAR_SKY = 5
    NONE = 6


class Source(NamedTuple):
    signal: str
    """`poa_global`, `ghi`, `peer` or `neighbour`."""
    name: str

    @property
    def is_array(self) -> bool:
        return self.signal in ("peer", "neighbour")


@dataclass(frozen=True)
class References:
    """Arrays are intervals by sources."""

    readings: Readings
    sources: list[Source]
    measured: np.ndarray
    values: np.ndarray
    """NaN where it is missing or has stopped. Under a power limit, the sky around it stands in."""
    clear: np.ndarray
    limited: np.ndarray
    stopped: np.ndarray
    own_clear: np.ndarray
    """Intervals by inverters: the clear sky in each array's plane."""

    def clearness(self, columns: Sequence[int], rows: Rows = slice(None)) -> np.ndarray:
        clear = self.clear[rows][:, columns]
        return divide(self.values[rows][:, columns], np.where(clear > _LEAST_CLEAR, clear, np.nan))

    def on_array(
        self, inverter: int, columns: Sequence[int], rows: Rows = slice(None)
    ) -> np.ndarray:
        """Intervals by `columns`, in W/m². Planes differ in sunshine, and hardly under cloud."""
        values, clear = self.values[rows][:, columns], self.clear[rows][:, columns]
        clearness = np.nan_to_num(self.clearness(columns, rows))
        direct = np.minimum(clearness, SUNNY * (clearness - DULL) / (SUNNY - DULL)).clip(
            0, CLOUD_EDGE
        )
        return values + direct * (self.own_clear[rows, inverter, None] - clear)

    def kind(self, inverter: int, column: int) -> Reference:
        source, plant = self.sources[column], self.readings.plant
        if source.is_array:
            return Reference.PEERS if source.signal == "peer" else Reference.NEIGHBOURS
        if source.name == SATELLITE:
            return Reference.SATELLITE
        return (
            Reference.OWN_SENSOR
            if source in _serving(self, plant.inverters[inverter])
            else Reference.OTHER_SENSOR
        )


def gather(readings: Readings, learned: Mapping[str, Any]) -> References:
    """`readings` are without doubtful weather, and `learned` is the model's settings."""
    plant = readings.plant
    own_clear = readings.as_sampled(on_arrays(plant, readings.sun))
    series: dict[Source, tuple[np.ndarray, np.ndarray]] = {}
    for signal in ("poa_global", "ghi"):
        for column in readings.sources(signal) if signal in readings.signals else ():
            source = Source(signal, readings.devices[column])
            clear = _clear_on_sensor(readings, source, own_clear, learned)
            series[source] = readings.signals[signal][:, column].clip(0), clear
    sensors = len(series)
    if len(plant.inverters) > 1:
        implied = np.where(readings.values("pv_power") <= 0, 0, implied_light(readings))
        for column, name in enumerate(plant.inverter_ids):
            series[Source("peer", name)] = implied[:, column], own_clear[:, column]
    for name, one in learned.get("neighbours", {}).items() if len(plant.inverters) == 1 else ():
        seen = readings.as_sampled(neighbours.in_step(readings, name, one["lag"]))
        series[Source("neighbour", name)] = seen / one["peak"], _clear_on(readings, one["plane"])
    table = np.array([*series.values()]).reshape(len(series), 2, len(readings.day))
    values, clear = table[:, 0].T.copy(), table[:, 1].T.copy()

    stopped, limited = np.zeros((2, *values.shape), bool)
    stopped[:, sensors:] = (values[:, sensors:] <= STOPPED) & (clear[:, sensors:] > _LEAST_CLEAR)
    limited[:, sensors:] = plateaus.find(readings, values[:, sensors:], clear[:, sensors:])
    if len(plant.inverters) > 1:
        limited[:, sensors:] |= status.says_held_back(readings)
        stopped[:, sensors:] |= readings.values("stopped_share") > 0
    else:
        fine = readings.intervals_per_sample[:, None] == 1
        stopped[:, sensors:] |= plateaus.switched_off(values, clear)[:, sensors:] & fine
    values[stopped] = np.nan
    limited &= ~np.isnan(values)
    if (held := limited.any(axis=0)).any():
        free = np.where(limited, np.nan, values)[:, held]
        around = plateaus.clearness_between(readings, free, clear[:, held]) * clear[:, held]
        values[:, held] = np.where(limited[:, held], np.fmax(values[:, held], around), free)
    return References(
        readings, [*series], table[:, 0].T, values, clear, limited, stopped, own_clear
    )


def _serving(references: References, inverter: Inverter) -> list[Source]:
    """Its own or named sensor; else those that belong to no inverter; else all. In-plane first."""
    sensors = [one for one in references.sources if not one.is_array and one.name != SATELLITE]
    for signal in "poa_global", "ghi":
        able = [one for one in sensors if one.signal == signal]
        own = [one for one in able if one.name in (inverter.id, inverter.sensor)]
        if not own and inverter.sensor is None:
            own = [one for one in able if not references.readings.owners(one.name).any()] or able
        if own:
            return own
    return []


def _clear_on_sensor(
    readings: Readings, source: Source, own_clear: np.ndarray, learned: Mapping[str, Any]
) -> np.ndarray:
    """In the plane that its own readings fit; else in that of its arrays, or of most arrays."""
    if source.signal == "ghi":
        return readings.as_sampled(readings.sun["clear_ghi"].to_numpy())
    if plane := learned.get("sensor_planes", {}).get(source.name):
        return _clear_on(readings, plane)
    plant, owners = readings.plant, readings.owners(source.name)
    faced = np.array(plant.inverter_ids) == learned.get("sensors", {}).get(source.name)
    groups = orientation_groups(plant)
    return own_clear[:, max(groups, key=lambda g: (faced[g].any(), owners[g].sum(), len(g)))[0]]


def _clear_on(readings: Readings, plane: Sequence[Any] | None) -> np.ndarray:
    plant = geometry.one_array(readings.plant, plane)
    return readings.as_sampled(on_arrays(plant, readings.sun)[:, 0])
