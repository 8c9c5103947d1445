"""Faults of random kinds, sizes and lengths, written into a subject's healthy days."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from benchmarks.decision.subjects import LASTING, Subject

from heliowatch.domain.readings import Readings
from heliowatch.physics.sun import on_arrays
from heliowatch.pipeline.calendar import DAY
from heliowatch.util.robust import divide, quantile

KINDS = {
    "step": ("step", 0.2, (14, 25)),
    "brief": ("step", 0.07, (1, 4)),
    "soiling": ("decline", 0.19, (30, 60)),
    "dry season": ("decline", 0.08, (90, 150)),
    "shade": ("shade", 0.14, (14, 22)),
    "cap": ("dip", 0.06, (3, 9)),
    "set point": ("dip", 0.08, (1, 7)),
    "dropout": ("dip", 0.07, (2, 12)),
    "sensor": ("sensor", 0.11, (8, 30)),
}
"""For each: the kind of candidate that should find it, its share, and its length in days."""
_SCALED = "power_ac", "power_dc", "current_ac", "current_dc", "spread_power_ac"


@dataclass(frozen=True)
class Fault:
    kind: str
    device: str
    """Empty for the whole plant."""
    first: date
    last: date
    lost: dict[date, float] = field(default_factory=dict)
    """The share of each day's energy."""

    @property
    def finder(self) -> str:
        return KINDS[self.kind][0]


def write(subject: Subject, seed: int, plant_wide: bool) -> tuple[Readings, list[Fault]]:
    """On about a third of the inverters at a time, with weeks of rest between faults."""
    random, ids = np.random.default_rng(seed), subject.readings.plant.inverter_ids
    signals = {name: values.copy() for name, values in subject.readings.signals.items()}
    readings, faults = replace(subject.readings, signals=signals), []
    has_sensor = bool({"poa_global", "ghi"} & set(signals))
    free = dict.fromkeys(ids, subject.first)
    for day in readings.days[readings.days.index(subject.first) + 3 : -10]:
        running = [fault for fault in faults if fault.last >= day]
        if len(running) >= max(1, len(ids) // 3) or random.random() > 0.25:
            continue
        kind = str(random.choice([*KINDS], p=[share for _, share, _ in KINDS.values()]))
        # A sensor's fault must wait until no other is running, so it gets that chance more often.
        kind = "sensor" if has_sensor and not running and random.random() < 0.25 else kind
        kind = "step" if plant_wide and kind in ("shade", "cap", "dropout") else kind
        shared = kind == "sensor" or (kind != "shade" and random.random() < 0.2)
        shared |= plant_wide
        if shared and not has_sensor:
            continue
        device = "" if shared and len(ids) > 1 else str(random.choice(ids))
        last = day + int(random.integers(*KINDS[kind][2]) - 1) * DAY
        members = [device] if device else ids
        spoiled = any(
            label.covers(device, one, slack=5) and label.causes & LASTING
            for label in subject.labels
            for one in (day, day + (last - day) // 2, last)
        )
        if (
            spoiled
            or (running and not all([device, *(one.device for one in running)]))
            or (device and free[device] > day)
        ):
            continue
        faults.append(Fault(kind, device, day, last))
        _write(readings, faults[-1], [ids.index(name) for name in members], random)
        free |= dict.fromkeys(members, last + int(random.integers(10, 30)) * DAY)
    return readings, faults


def _write(
    readings: Readings, fault: Fault, columns: list[int], random: np.random.Generator
) -> None:
    part, signals = readings.between(fault.first, fault.last), readings.signals
    power, age = part.values("power_ac")[:, columns], part.day_numbers[:, None]
    before = part.day_sums(power).sum(axis=1)
    if fault.kind == "sensor":
        error = random.uniform(0.09, 0.3) * random.choice([1, 1, -1])
        grown = (age + 1) / (age.max() + 1) if random.random() < 0.4 else 1
        for name in {"poa_global", "ghi"} & set(signals):
            part.signals[name][:] *= 1 + error * grown
        return
    factor = part.as_sampled(_factor(fault.kind, part, power, columns, random) + 0 * power)
    names = [name for name in signals if name in _SCALED]
    if fault.kind == "step" and factor[power > 0].min(initial=1) > 0.85 and random.random() < 0.3:
        names = [name for name in signals if name in ("power_ac", "power_dc", "voltage_dc")]
    for name in names:
        part.signals[name][:, columns] *= np.nan_to_num(factor, nan=1)
    after = part.day_sums(part.values("power_ac")[:, columns]).sum(axis=1)
    fault.lost.update(zip(part.days, 1 - after / before.clip(1e-9), strict=True))


def _factor(
    kind: str, part: Readings, power: np.ndarray, columns: list[int], random: np.random.Generator
) -> np.ndarray:
    age, hour = part.day_numbers[:, None], part.seconds[:, None] / 3600 + part.plant.longitude / 15
    hour, top = hour % 24, quantile(power, 0.98)

    def window(starts: np.ndarray, hours: np.ndarray) -> np.ndarray:
        return (hour >= starts) & (hour < starts + hours)

    def daily(low: float, high: float) -> np.ndarray:
        """The same on every day in half of the faults."""
        return random.uniform(low, high, age.max() + 1)[age * random.integers(2)]

    match kind:
        case "step":
            return 1 - np.exp(random.uniform(np.log(0.04), np.log(0.45)))
        case "brief":
            return 1 - random.uniform(0.2, 0.65)
        case "soiling":
            return 1 - random.uniform(0.0015, 0.005) * (age + 1)
        case "dry season":
            return 1 - random.uniform(0.0008, 0.0018) * (age + 1)
        case "shade":
            clear = on_arrays(part.plant, part.sun)[:, columns]
            index = power / clear.clip(50)
            sunshine = (2 * divide(index, quantile(index, 0.9)) - 0.7).clip(
                0, 1
            ) ** random.integers(2)
            during = window(random.uniform(8.5, 14.5), random.uniform(1.25, 3))
            return 1 - random.uniform(0.25, 0.65) * during * sunshine
        case "dropout":
            return 1 - random.uniform(0.25, 0.85) * window(
                *random.uniform([8, 2], [13, 6], (age.max() + 1, 2))[age[:, 0]].T[:, :, None]
            )
    level = (
        top
        * random.uniform(0.3, 0.8)
        * (1 + random.choice([0, 0.003]) * random.normal(size=hour.shape))
    )
    if kind == "set point":
        wander = random.choice([0, 0.15, 0.3, 0.45]) * np.sin(
            hour * random.uniform(0.5, 3) + daily(0, 6)
        )
        level = np.where(window(daily(8, 12), daily(1.5, 7)), level * (0.85 + wander), np.inf)
    return np.minimum(level / power.clip(1e-9), 1)
