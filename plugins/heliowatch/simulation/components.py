"""Tracker rows, combiner boxes and the meter: what their faults cost, and what they log."""

from collections.abc import Sequence

import numpy as np

from heliowatch.domain.components import Component
from heliowatch.domain.site import Tracker
from heliowatch.fleet import Plant
from heliowatch.physics.sun import on_rows, tracker_angles
from heliowatch.simulation.faults import Fault
from heliowatch.simulation.timeline import Chance, Timeline

_NIGHT_STOW, _STEEPEST_SLOPE, _BACKTRACKS_UNDER = -30, 8, 20
_SPARE_INPUTS, _GRID_SIDE = 2, 0.98


def lay_out(plant: Plant, rows: int, boxes: int, strings: int, meter: bool = True) -> Plant:
    """The plant with so many rows and boxes on each inverter: `inv01-row1`, `inv01-cb1`."""
    parts = [Component(id="meter", kind="meter")] * meter
    for name in plant.inverter_ids:
        parts += [
            Component(id=f"{name}-row{n + 1}", kind="tracker", parent=name) for n in range(rows)
        ]
        parts += [
            Component(id=f"{name}-cb{n + 1}", kind="combiner", parent=name, strings=strings)
            for n in range(boxes)
        ]
    return plant.model_copy(update={"components": parts})


class Parts:
    """`irradiance` and `strings` are steps by inverters: the shares of those that are left."""

    def __init__(
        self, plant: Plant, line: Timeline, sunshine: np.ndarray, faults: Sequence[Fault]
    ) -> None:
        self._plant, self._line, self._faults = plant, line, faults
        self._angles: dict[str, np.ndarray] = {}
        self._working: dict[str, np.ndarray] = {}
        self.irradiance, self.strings = np.ones((2, len(sunshine), len(plant.inverters)))
        direct = ((sunshine - 0.3) / 0.6).clip(0, 1)
        for column, inverter in enumerate(plant.inverters):
            own = [one for one in plant.usable_components if one.parent == inverter.id]
            if inverter.tracker:
                rows = [one.id for one in own if one.kind == "tracker"] or [inverter.id]
                kept = self._turn(inverter.tracker, inverter.id, rows)
                self.irradiance[:, column] += direct * (kept - 1)
            if boxes := [one for one in own if one.kind == "combiner"]:
                self._working |= {box.id: self._inputs(box, "open_string") for box in boxes}
                self.strings[:, column] = np.hstack([self._working[b.id] for b in boxes]).mean(
                    axis=1
                )

    def log(
        self, produced: dict[str, np.ndarray], noise: float, chance: Chance
    ) -> dict[str, dict[str, np.ndarray]]:
        """By component, its signals. A box without `strings` logs only its sum."""
        plant, logged = self._plant, {}
        counts = dict.fromkeys(plant.inverter_ids, 0)
        for one in (one for one in plant.usable_components if one.kind == "combiner"):
            counts[str(one.parent)] += self._working[one.id].shape[1]
        for one in plant.usable_components:
            column = plant.inverter_ids.index(one.parent) if one.parent else slice(None)
            if one.kind == "combiner":
                live = self._working[one.id] * self._inputs(one, "dead_input")
                each = produced["current_dc"][:, column] / counts[str(one.parent)]
                each = each / self.strings[:, column].clip(1e-9)
                error = 1 + 0.015 * noise * chance.of(one.id).standard_normal(live.shape)
                table = np.pad(each[:, None] * live * error, ((0, 0), (0, _SPARE_INPUTS)))
                names = [f"current_dc_{n + 1}" for n in range(table.shape[1])]
                logged[one.id] = (
                    dict(zip(names, table.T, strict=True))
                    if one.strings
                    else {"current_dc": table.sum(axis=1)}
                )
            elif one.id in self._angles:
                error = 0.4 * noise * chance.of(one.id).standard_normal(len(self.strings))
                logged[one.id] = {"tracker_angle": self._angles[one.id] + error}
            elif one.kind == "meter":
                fed = produced["power_ac"][:, column].reshape(len(self.strings), -1)
                power = _GRID_SIDE * fed.sum(axis=1)
                for fault in (
                    f for f in self._faults if (f.kind, f.device) == ("meter_error", one.id)
                ):
                    steps, size = fault.course(self._line)
                    power[steps] *= 1 + size
                logged[one.id] = {"power_ac": power}
        return logged

    def _turn(self, tracker: Tracker, inverter: str, rows: list[str]) -> np.ndarray:
        """Returns the clear sky on those rows, against that on healthy ones."""
        sun = self._line.sun
        elevation, ideal = (
            sun["elevation"].to_numpy()[:, None],
            tracker_angles(tracker, sun)[:, None],
        )
        # On a slope, each row backtracks in its own way.
        slopes = np.linspace(-1, 1, len(rows) + 2)[1:-1] * _STEEPEST_SLOPE
        healthy = ideal + slopes * (1 - elevation / _BACKTRACKS_UNDER).clip(0, 1)
        angles = healthy.copy()
        for fault in self._faults:
            hit = [fault.device in ("", inverter, row) for row in rows]
            steps, size = fault.course(self._line)
            if fault.kind in ("tracker_stall", "wind_stow"):
                angles[np.ix_(steps, np.array(hit))] = size[:, None]
            elif fault.kind == "tracker_offset":
                angles[np.ix_(steps, np.array(hit))] += size[:, None]
        logged = np.where((elevation <= 0) & (angles == healthy), _NIGHT_STOW, angles)
        self._angles |= dict(zip(rows, logged.T, strict=True))
        if (angles == healthy).all():
            return np.ones(len(angles))
        now, due = (on_rows(tracker, sun, one).sum(axis=1) for one in (angles, healthy))
        return np.where(due > 0, now / due.clip(1e-9), 1)

    def _inputs(self, box: Component, kind: str) -> np.ndarray:
        """Steps by its strings: 0 where a fault of that kind has hit."""
        shares = np.ones((len(self._line.day), box.strings or 1))
        for fault in (fault for fault in self._faults if fault.kind == kind):
            hit = [fault.device in (box.id, f"{box.id}/{n + 1}") for n in range(shares.shape[1])]
            shares[np.ix_(fault.course(self._line)[0], np.array(hit))] = 0
        return shares
