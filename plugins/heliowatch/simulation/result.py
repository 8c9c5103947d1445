"""What a simulation gives: the logger's samples, and the truth behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import Readings
from heliowatch.fleet import Plant
from heliowatch.physics.grid import to_readings
from heliowatch.simulation.effects import columns
from heliowatch.simulation.faults import ALL_DAY, Fault
from heliowatch.simulation.nuisance import DUSTY, SNOWY, Nuisance
from heliowatch.simulation.timeline import Timeline, midnight
from heliowatch.simulation.weather import Weather

_SEVERITY = {"outage": 4, "string_loss": 3, "derating": 3, "overheating": 3}


@dataclass(frozen=True)
class Simulation:
    plant: Plant
    faults: Sequence[Fault]
    line: Timeline
    devices: Sequence[str]
    """The inverters, then the sensors, then the components."""
    logged: Mapping[str, np.ndarray]
    """Steps by devices."""
    true_kw: np.ndarray
    """Steps by inverters: what was produced, whatever the logger says."""
    healthy_kw: np.ndarray
    """What would have been produced without any fault."""
    weather: Weather
    nuisance: Nuisance

    @property
    def days(self) -> list[date]:
        return [self.line.first + timedelta(days=n) for n in range(self.line.days)]

    @cached_property
    def samples(self) -> pd.DataFrame:
        """Canonical samples, by time and device. A timestamp is its interval's start, in UTC."""
        return self.between(self.days[0], self.days[-1])

    def between(self, first: date, last: date) -> pd.DataFrame:
        """The samples of these days, both included, without building the rest."""
        bounds = [(first - self.line.first).days, (last - self.line.first).days + 1]
        steps = slice(*np.searchsorted(self.line.day, bounds))
        values = {name: logged[steps].ravel() for name, logged in self.logged.items()}
        rows = np.flatnonzero(~np.all([np.isnan(column) for column in values.values()], axis=0))
        step, device = np.divmod(rows, len(self.devices))
        return pd.DataFrame(
            {
                "timestamp": self.line.times[steps][step],
                "device": pd.array(self.devices, dtype="str").take(device),
                **{name: column[rows].astype(float).round(3) for name, column in values.items()},
            },
            copy=False,
        )

    def readings(self) -> Readings:
        return to_readings(self.plant, self.samples, self.days)

    def classes(self) -> np.ndarray:
        """Each step's place in `nuisance.CLASSES`, by what the weather brought by itself."""
        return self.nuisance.classes(self.weather.sunshine)

    @cached_property
    def truth(self) -> pd.DataFrame:
        """By (`day`, `device`): `cause` (empty if healthy), `energy_kwh` and `lost_kwh`."""
        starts = np.searchsorted(self.line.day, np.arange(self.line.days))
        energy = np.add.reduceat(self.true_kw, starts) * self.line.step_hours
        lost = np.add.reduceat(self.healthy_kw, starts) * self.line.step_hours - energy
        cause = np.full(energy.shape, "", object)
        for name, days in self._nuisance_days().items():
            cause[days] = name
        # Where faults meet, the one on the inverter itself names the day.
        for fault in sorted(self.faults, key=lambda fault: bool(fault.device)):
            if fault.cause not in ("", "sensor_fault"):
                days = np.unique(self.line.day[fault.course(self.line)[0]])
                cause[np.ix_(days, columns(fault, self.plant.inverter_ids))] = fault.cause
        return pd.DataFrame(
            {"cause": cause.ravel(), "energy_kwh": energy.ravel(), "lost_kwh": lost.ravel()},
            pd.MultiIndex.from_product(
                [self.days, self.plant.inverter_ids], names=["day", "device"]
            ),
        )

    @property
    def entries(self) -> list[Entry]:
        """The logbook of a team that notices every fault, and cleans after placed soiling."""
        entries, natural, last = [], [], self.days[-1]
        for name, days in self._nuisance_days().items():
            edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
            for begin, stop in zip(edges[::2], edges[1::2], strict=True):
                first = self.line.first + timedelta(days=begin)
                natural.append(Fault(name, "", first, stop - begin, hours=ALL_DAY))
        for fault in sorted([*self.faults, *natural], key=lambda fault: fault.first):
            if not fault.cause or fault.first > last:
                continue
            start = midnight(self.plant, fault.first) + timedelta(hours=fault.clock_hours[0])
            end = midnight(self.plant, fault.last) + timedelta(hours=fault.clock_hours[1])
            ended = end if fault.last <= last else None
            severity = _SEVERITY.get(fault.cause, 2)
            entries.append(
                Entry("fault", fault.device, start, ended, fault.cause, severity, fault.kind)
            )
            if fault.kind == "soiling" and fault not in natural and fault.last < last:
                done = end + timedelta(hours=1)
                entries.append(Entry("cleaning", fault.device, end, done, code="cleaning"))
        return entries

    def _nuisance_days(self) -> dict[str, np.ndarray]:
        """By cause: the days on which the weather cost output by itself. The worst stands last."""
        starts = np.searchsorted(self.line.day, np.arange(self.line.days))
        present = {
            "soiling": self.nuisance.dust > DUSTY,
            "heat": self.nuisance.heat,
            "humidity": self.nuisance.humidity,
            "snow": self.nuisance.snow > SNOWY,
        }
        daytime = self.healthy_kw.any(axis=1)
        return {name: np.logical_or.reduceat(on & daytime, starts) for name, on in present.items()}
