"""Faults to write into a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from heliowatch.fleet import Plant
from heliowatch.simulation.timeline import Chance, Timeline
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

ALL_DAY = (0.0, 24.0)


class Kind(NamedTuple):
    cause: str
    """The right answer, a key of `diagnosis.causes.CAUSES`; empty if nothing should open."""
    size: float
    days: int
    """How long it lasts when placed at random."""
    hours: tuple[float, float] = ALL_DAY
    whole_plant: bool = False
    """Whether it hits the whole plant when placed at random."""
    grows: bool = False
    """Whether it grows steadily, to reach its size at its end."""


KINDS = {
    "outage": Kind("outage", 1, 3),
    "trip": Kind("outage", 1, 1, hours=(11, 13)),
    "grid_outage": Kind("grid_outage", 1, 1, hours=(12, 12.5), whole_plant=True),
    # The size is the share that is lost.
    "string_loss": Kind("string_loss", 0.25, 10),
    "voltage_loss": Kind("voltage_loss", 0.08, 10),
    "underperformance": Kind("underperformance", 0.15, 14),
    "conversion_loss": Kind("conversion_loss", 0.05, 14),
    "shading": Kind("shading", 0.4, 20, hours=(10, 12)),
    "soiling": Kind("soiling", 0.12, 30, grows=True),
    "snow": Kind("snow", 0.95, 2, whole_plant=True),
    "humidity": Kind("humidity", 1, 1, hours=(0, 11), whole_plant=True),
    "heat": Kind("heat", 0.3, 2, hours=(12, 18), whole_plant=True),
    "cloud": Kind("", 0.85, 2, whole_plant=True),
    # The size is the cap on output, as a share of dc_kw.
    "derating": Kind("derating", 0.5, 7),
    "curtailment": Kind("curtailment", 0.35, 2, hours=(10, 16), whole_plant=True),
    # The size is in kelvin.
    "overheating": Kind("overheating", 25, 10, grows=True),
    # The size is the standard deviation of the DC voltage from one step to the next.
    "hunting": Kind("anomaly", 0.08, 10),
    "data_gap": Kind("data_gap", 1, 2, whole_plant=True),
    "frozen": Kind("data_gap", 1, 2),
    # The size is the angle of the rows. The device is a row, or an inverter for all of its rows.
    "tracker_stall": Kind("tracker_fault", -35, 10),
    "tracker_offset": Kind("tracker_fault", 15, 10),
    "wind_stow": Kind("wind_stow", 0, 1, hours=(14, 19), whole_plant=True),
    # The device is a combiner box, or one of its strings, such as inv01-cb2/3.
    "open_string": Kind("string_loss", 1, 10),
    "dead_input": Kind("sensor_fault", 1, 10),
    "meter_error": Kind("meter_mismatch", -0.04, 14),
    # The size is the error of the irradiance reading: -1 is a dead sensor.
    "sensor_fault": Kind("sensor_fault", 0.25, 7, whole_plant=True),
    "sensor_drift": Kind("sensor_fault", -0.25, 30, whole_plant=True, grows=True),
}


@dataclass(frozen=True)
class Fault:
    kind: str
    """A key of KINDS."""
    device: str
    """Empty for the whole plant, or for all its sensors."""
    first: date
    days: int = 1
    size: float | None = None
    """The kind's own by default; likewise `hours`, the part of each day on the local clock."""
    hours: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise HeliowatchError(f"no kind of fault is {self.kind!r}.{suggest(self.kind, KINDS)}")
        if self.days < 1:
            raise HeliowatchError(f"a fault lasts at least one day, not {self.days}")

    @property
    def cause(self) -> str:
        return KINDS[self.kind].cause

    @property
    def last(self) -> date:
        return self.first + timedelta(days=self.days - 1)

    @property
    def clock_hours(self) -> tuple[float, float]:
        return self.hours or KINDS[self.kind].hours

    def course(self, line: Timeline) -> tuple[np.ndarray, np.ndarray]:
        """The steps that it covers, and its size at each."""
        kind, offset = KINDS[self.kind], (self.first - line.first).days
        steps = np.arange(*np.searchsorted(line.day, [offset, offset + self.days]))
        start, end = self.clock_hours
        steps = steps[(line.clock[steps] >= start) & (line.clock[steps] < end)]
        progress = (line.day[steps] - offset + line.clock[steps] / 24) / self.days
        size = kind.size if self.size is None else self.size
        return steps, size * (progress if kind.grows else np.ones(len(steps)))


_BY_HAND = "snow", "humidity", "heat", "cloud", "conversion_loss", "shading", "hunting"
OF_COMPONENTS = (
    *("tracker_stall", "tracker_offset", "wind_stow"),
    *("open_string", "dead_input", "meter_error"),
)
_USUAL = [name for name in KINDS if name not in (*_BY_HAND, *OF_COMPONENTS)]
_REST_DAYS = 14


def random_faults(
    plant: Plant,
    first: date,
    days: int,
    *,
    seed: int = 0,
    per_year: float = 2.0,
    kinds: Sequence[str] = _USUAL,
) -> list[Fault]:
    """About `per_year` faults per inverter, with two quiet weeks after each on its device.

    Overheating and hunting end in an outage. Kinds that hit the whole plant come as often as to one
    inverter. The weather's own faults are left to `simulate(nuisance=True)`.
    """
    draws = Chance(seed, plant.id).of("faults").random((days, len(plant.inverters), 2))
    free_from: dict[str, date] = {}
    faults = []
    for day, column in np.argwhere(draws[:, :, 0] < per_year / 365).tolist():
        name = kinds[int(draws[day, column, 1] * len(kinds))]
        kind = KINDS[name]
        device = "" if kind.whole_plant else plant.inverters[column].id
        fault = Fault(name, device, first + timedelta(days=day), kind.days)
        if (kind.whole_plant and column > 0) or fault.first < free_from.get(device, first):
            continue
        faults.append(fault)
        if name in ("overheating", "hunting"):
            faults.append(replace(fault, kind="outage", first=fault.last + timedelta(1), days=3))
        free_from[device] = faults[-1].last + timedelta(days=_REST_DAYS + 1)
    return faults
