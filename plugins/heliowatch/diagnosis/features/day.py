"""One plant-day, interval by interval: what each inverter did, and what it should have done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from heliowatch.detectors.labels import covered
from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.expected import Expected
from heliowatch.diagnosis.features.intervals import kwh, only, or_zero
from heliowatch.diagnosis.features.within_day import dispatch
from heliowatch.domain.components import Component, ComponentSignals
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.readings import INTERVAL, Readings
from heliowatch.expectation import status
from heliowatch.expectation.limits import most_power, within_limits
from heliowatch.expectation.model import STOPPED
from heliowatch.expectation.reference.plateaus import clearness_between
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import ratings_by_day
from heliowatch.util.robust import divide, log

_GAP_SHARE, _GAP_HOURS = 0.6, 0.25
"""Of the day's expected energy. Inverters sleep on dark days, and many then send nothing."""
_USUAL_CLEARNESS = 0.6
_NOTHING, _AWAKE, _DUE, _TRICKLE, _HIGH_SUN = 0.001, 0.025, 0.1, 0.15, 0.3
"""Shares of the rating."""
_BRIGHT, _RISEN = 130, 7
"""W/m², and degrees of the sun's elevation."""
_RUNNING_SHARE = 0.2
_DULL_STOP, _DULL_SHARE = 8, 0.4
"""In dull weather inverters wake at different times, so only two hours prove a stop."""
_MOST_LAG = 5
_LAGS = np.array(sorted(range(-_MOST_LAG, _MOST_LAG + 1), key=abs))
_BETTER_FIT, _POOR_FIT = 0.7, 0.06
_STATED = 0.25


@dataclass(frozen=True)
class Context:
    """What is known of a day beside its readings."""

    entries: Sequence[Entry] = ()
    findings: Sequence[DataFinding] = ()
    scores: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """Each detector's daily values by name, with one for each inverter in the plant's order."""
    sensitivity: str = "normal"
    components: ComponentSignals = field(default_factory=dict)


class Day:
    """Arrays are intervals by inverters, or one value per inverter. Energies are in kWh."""

    def __init__(
        self, readings: Readings, context: Context, in_service: np.ndarray, outlook: Expected
    ) -> None:
        self.readings, self.plant, self.date = readings, readings.plant, readings.days[0]
        self.context, self.scale = context, limit.SENSITIVITIES[context.sensitivity]
        self.ids, self.in_service, self.outlook = self.plant.inverter_ids, in_service, outlook
        self.ratings, self.ac_ratings = (
            kw[0] for kw in ratings_by_day(self.plant, readings.day[:1])
        )
        self.elevation, self.step = readings.elevation, int(readings.intervals_per_sample[0])
        """`step` is how many intervals one sample of the logger fills."""
        self.irradiance, self.reference = readings.values("light"), readings.values("reference")
        self.distant = readings.values("distant")
        self.days_learned = readings.values("days_learned")[0]
        self.unseen = readings.values("unseen")[0]
        self.planned = self._logged("planned")
        self.status = {
            name: np.fmax(readings.values(f"says_{name}"), 0.0) for name in status.MEANINGS
        }
        for cause in ("curtailment", "grid_outage"):
            self.status[cause] = np.maximum(self.status[cause], self._logged("fault", cause))

        absent = self.planned | ~in_service
        meter = only(~absent, readings.values("power_ac"))
        self.power = only(~absent, readings.values("pv_power"))
        self.behind_battery = readings.values("hybrid")[0] & np.isnan(self.power).all(axis=0)
        self.energy = np.where(self.behind_battery, kwh(meter).clip(0), kwh(self.power.clip(0)))
        self._expect()
        floor = np.where(self.unreferenced, _NOTHING * self.ratings, STOPPED * self.expected)
        self.off = self.power <= floor
        self._believe_the_counter(meter)

        due = np.where(absent, 0, self.expected)
        self.missed = np.where(np.isnan(meter), due, 0)
        """The expected power of the intervals without data."""
        self.has_gap = kwh(self.missed) > np.maximum(
            _GAP_SHARE * kwh(due), _GAP_HOURS * self.ratings
        )
        self.reporting = ~self.has_gap & (~np.isnan(meter)).any(axis=0)
        self._find_stops()
        self.producing = (self.power > 0) & ~self.off
        self.judged = self.producing & ~np.isnan(self.scatter)
        self.residual = only(self.producing, log(divide(self.power, self.model_power)))

    def scaled(self, power: np.ndarray, level: np.ndarray) -> np.ndarray:
        """`power` at another level, as a log ratio. What clips goes on clipping."""
        clipping = self.readings.values("clipping_power")
        free = np.where(power < clipping, power * np.exp(level), power)
        return within_limits(self.readings, np.minimum(free, clipping))

    def shortfall(self, intervals: np.ndarray) -> np.ndarray:
        """Per inverter, the energy missing in those intervals."""
        return kwh(np.where(intervals, self.expected - or_zero(self.power).clip(0), 0)).clip(0)

    @cached_property
    def most_kwh(self) -> np.ndarray:
        """What the clear sky and the ratings allow."""
        return kwh(np.minimum(most_power(self.readings), self.ac_ratings))

    @cached_property
    def clearest_kwh(self) -> np.ndarray:
        """Of the intervals in which nothing tells the irradiance: the most that they could give."""
        return kwh(self.unreferenced * np.fmax(self.potential, self.power))

    @property
    def has_distant_reference(self) -> np.ndarray:
        """For each inverter, whether its reference had other clouds in the bright intervals."""
        return (self.distant & self.bright).any(axis=0)

    def missing_kwh(self) -> tuple[np.ndarray, np.ndarray]:
        """The most that an inverter's own incidents can book as lost, and with the plant's."""
        own, shared = (
            np.minimum(kwh(~self.unreferenced * power) + self.clearest_kwh, self.most_kwh)
            - self.energy
            for power in (self.expected, self.expected_by_sensor)
        )
        return own, np.maximum(own, shared)

    def alone(self, column: int) -> np.ndarray:
        """True for that inverter only."""
        return np.arange(len(self.ids)) == column

    def components(self, kind: str) -> list[tuple[int, Component]]:
        """Those of that kind, each with its place in the context's `components`."""
        usable = self.plant.usable_components if self.context.components else []
        return [(place, one) for place, one in enumerate(usable) if one.kind == kind]

    def by_inverter(self, values: np.ndarray, chosen: np.ndarray) -> dict[str, float]:
        return {self.ids[column]: float(values[column]) for column in np.flatnonzero(chosen)}

    def score(self, detector: str, name: str) -> np.ndarray:
        """One daily value of a detector per inverter; NaN if it is not in use."""
        values = self.context.scores.get(detector, {}).get(name)
        return np.full(len(self.ids), np.nan) if values is None else values

    def has(self, *signals: str) -> bool:
        """Whether any device measured one of them today."""
        found = self.readings.signals
        return any(name in found and not np.isnan(found[name]).all() for name in signals)

    def status_in(self, cells: np.ndarray) -> frozenset[str]:
        """The keys of `status.MEANINGS` that hold in a quarter of those intervals by inverters."""
        stated = (name for name, share in self.status.items() if share[cells].sum() > 0)
        return frozenset(name for name in stated if self.status[name][cells].mean() > _STATED)

    def is_regional(self, state: str, cells: np.ndarray) -> bool:
        """Whether the neighbours were `stopped`, `limited` or `covered` in most of those cells."""
        shared = self.readings.values(f"neighbours_{state}")[cells] == 1
        return bool(shared.sum() > cells.sum() / 2)

    def has_wrong_scale(self, device: str) -> bool:
        """Whether validation rejected its power or irradiance for a wrong unit or sign."""
        return any(
            (one.kind, one.day, one.device) == ("scale", self.date, device)
            and one.signal in ("power_ac", "poa_global", "ghi")
            for one in self.context.findings
        )

    def times(self, intervals: np.ndarray) -> pd.DatetimeIndex:
        """The local start of the first of those intervals, and the end of the last."""
        first, last = self.readings.sun.index[np.flatnonzero(intervals)[[0, -1]]]
        return pd.DatetimeIndex([first, last + INTERVAL]).tz_convert(self.plant.timezone)

    def _logged(self, kind: str, cause: str = "") -> np.ndarray:
        cells = np.zeros(self.irradiance.shape, bool)
        for entry in self.context.entries:
            in_time = entry.end and entry.end > self.readings.sun.index[0]
            if in_time and entry.kind == kind and cause in ("", entry.cause):
                cells |= covered(self.readings, entry)
        return cells

    def _expect(self) -> None:
        values, outlook = self.readings.values, self.outlook
        self.scatter, self.combined = values("scatter"), values("expected_power")
        """`combined` is what all predictors give at the ratios that the model learned."""
        by_sensor = self.reference <= Reference.OTHER_SENSOR
        self.model_power = self.scaled(values("model_power"), ~by_sensor * outlook.correction)
        self.expected = self.scaled(self.combined, outlook.correction + outlook.level)
        self._align()
        self.envelope = self.scaled(values("clear_power"), outlook.level)
        self.unreferenced = np.isnan(self.model_power)
        """Intervals in which nothing tells how much irradiance there was."""
        self.potential = np.where(self.unreferenced, self.envelope, self.model_power)
        if self.unreferenced.any():
            guessed = self._clearness() * self.envelope
            self.expected = np.where(self.unreferenced, guessed, self.expected)
        self.dispatch: dispatch.Dispatch | None = None
        """Only of a plant that is large enough to be dispatched, or says that it was."""
        if self.ratings.sum() >= limit.UTILITY_KW or self.status["curtailment"].any():
            self._allow_for_dispatch()
        self.possible = np.where(by_sensor, self.model_power, self.expected)
        self.expected_by_sensor = np.where(
            by_sensor, self.scaled(self.model_power, outlook.sensor_level), self.expected
        )
        """What holds where the peers share a loss."""

    def _allow_for_dispatch(self) -> None:
        """Peers and neighbours follow the same orders, so they understate what was possible."""
        spread = self.readings.values("spread_power_ac")
        cloud = (self.reference <= Reference.OTHER_SENSOR) & (self.power > self.model_power / 2)
        found = dispatch.measure(self.power, spread, self.envelope, self.ratings, cloud)
        self.dispatch = found
        # Under an order that leaves the output above the floor, half of the dips are cloud.
        share = np.where(found.held, 1, self.status["curtailment"] / 2)
        estimate = self.power + share * (found.possible - self.power).clip(0)
        blind = self.unreferenced | (self.reference == Reference.NEIGHBOURS)
        referenced = only(~self.unreferenced, self.expected)
        self.expected = np.where(
            blind & (share > 0) & ~np.isnan(estimate), np.fmax(referenced, estimate), self.expected
        )

    def _clearness(self) -> np.ndarray:
        """As in the rest of the day: by the references, or else by its own free production."""
        free = (self.power > _NOTHING * self.ratings) & (sum(self.status.values()) == 0)
        shown = np.where(self.unreferenced, only(free, self.power), self.expected)
        # Scaled to irradiance, so that the dim ends of the day do not count.
        scaled = (1000 * one / self.ratings for one in (shown, self.envelope))
        around = clearness_between(self.readings, *scaled)
        whole = divide(kwh(shown), kwh(self.envelope + 0 * shown))
        return np.nan_to_num((around + whole) / 2, nan=_USUAL_CLEARNESS).clip(0, 1)

    def _align(self) -> None:
        """A logger whose clock is off seems to lose on one side of noon and gain on the other."""
        # A stop at one end of the day would pass for it, so only production counts.
        known = (self.power > 0) & ~np.isnan(self.model_power)
        power, model = np.where(known, self.power, 0), or_zero(self.model_power)
        scaled = model * or_zero(divide(power.sum(axis=0), (known * model).sum(axis=0)))
        source = (np.arange(len(power)) - _LAGS[:, None]) % len(power)
        misses = (known * np.abs(power - scaled[source])).sum(axis=1)
        self.out_of_step = misses.min(axis=0) < _BETTER_FIT * misses[0]
        self.out_of_step &= misses[0] > _POOR_FIT * power.sum(axis=0)
        if self.out_of_step.any():
            moved = source[misses.argmin(axis=0) * self.out_of_step].T, np.arange(len(self.ids))
            self.model_power, self.expected = self.model_power[moved], self.expected[moved]
            self.scatter, self.combined = self.scatter[moved], self.combined[moved]

    def _believe_the_counter(self, meter: np.ndarray) -> None:
        """Some loggers write zeros while the link is down. The counter then runs ahead of them."""
        counter = self.readings.values("energy_counter")
        rise = np.fmax.reduce(counter) - np.fmin.reduce(counter)
        missing = self.shortfall(self.off)
        beyond = rise - self.energy - self.shortfall(np.isnan(self.power))
        counted = (missing > limit.LEAST_HOURS * self.ratings) & (beyond > missing / 2)
        untrue = self.off & (counted & (beyond < 2 * missing)) & (self.expected > 0)
        self.power[untrue], meter[untrue], self.off[untrue] = np.nan, np.nan, False

    def _find_stops(self) -> None:
        load, due = self.power / self.ratings, self.expected / self.ratings
        risen = self.elevation[:, None] > _RISEN
        # Without a reference, only nothing at all under a high sun is beyond any cloud.
        high = np.where(
            self.unreferenced, self.envelope > _HIGH_SUN * self.ratings, self.irradiance > _BRIGHT
        )
        self.bright = high & risen & (due > _DUE) & ~np.isnan(load)
        # A trickle under a high sun shows that it runs: gloom or snow took the rest.
        trickling = (self.bright & ~self.off).any(axis=0) & ~(load > _TRICKLE).any(axis=0)
        others_run = (load > _AWAKE).any(axis=1, keepdims=True) & risen
        awake = others_run | (self.reference <= Reference.OTHER_SENSOR) & (due > _AWAKE) & risen
        idle = (load <= 0) & awake & (due > _AWAKE) & (self.reference <= Reference.PEERS)
        idle &= idle.sum(axis=0) >= np.maximum(_DULL_STOP, _DULL_SHARE * awake.sum(axis=0))
        idle &= self.shortfall(idle) > _GAP_HOURS * self.ratings
        self.stopped = self.bright & self.off & ~(self.unreferenced & trickling) | idle
        produced = np.where(self.behind_battery, self.energy, kwh(~self.off * self.power))
        possible = kwh(~self.has_gap * self.expected)
        self.running = produced > np.maximum(_AWAKE * self.ratings, _RUNNING_SHARE * possible)
