"""One plant-day, interval by interval: what each inverter did, and what it should have done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from heliowatch.detectors.labels import covered
from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.expected import Expected
from heliowatch.domain.entries import Entry
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.readings import SLOT, SLOT_HOURS, Readings
from heliowatch.expectation import status
from heliowatch.expectation.limits import most_power, within_limits
from heliowatch.expectation.model import STOPPED
from heliowatch.expectation.reference.plateaus import clearness_between
from heliowatch.expectation.reference.series import Reference
from heliowatch.physics.power import ratings_by_day
from heliowatch.util import wording
from heliowatch.util.robust import divide, log, median

_USUAL_CLEARNESS = 0.6
_TRICKLE = 0.15
_LAGS = (0, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Context:
    """What is known of a day beside its readings."""

    entries: Sequence[Entry] = ()
    findings: Sequence[DataFinding] = ()
    scores: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """Each detector's daily values by name, with one for each inverter in the plant's order."""
    sensitivity: str = "normal"


class Day:
    """Arrays are slots by inverters, or one value per inverter. Energies are in kWh."""

    def __init__(
        self,
        readings: Readings,
        context: Context,
        in_service: np.ndarray,
        usual: np.ndarray,
        outlook: Expected,
    ) -> None:
        """`usual` is each inverter's level on its last days, as a log ratio to the model."""
        self.usual, self.outlook = usual, outlook
        self.readings, self.plant, self.date = readings, readings.plant, readings.days[0]
        self.context, self.scale = context, limit.SENSITIVITIES[context.sensitivity]
        self.ids, self.in_service = self.plant.inverter_ids, in_service
        self.ratings, self.ac_ratings = (
            kw[0] for kw in ratings_by_day(self.plant, readings.day[:1])
        )
        self.elevation = readings.sun["elevation"].to_numpy()
        self.slots_per_sample = int(readings.slots_per_sample[0])
        self.light, self.reference = readings.values("light"), readings.values("reference")
        self.distant = readings.values("distant")
        self.days_learned = readings.values("days_learned")[0]
        self.first_winter = self._is_first_winter()
        self.has_thermometer = self.has("temp_air", "temp_module")
        self.planned = self._logged("planned")
        self.said = {
            name: np.fmax(readings.values(f"says_{name}"), 0.0) for name in status.MEANINGS
        }
        for cause in ("curtailment", "grid_outage"):
            self.said[cause] = np.maximum(self.said[cause], self._logged("fault", cause))

        absent = self.planned | ~in_service
        meter = np.where(absent, np.nan, readings.values("power_ac"))
        self.power = np.where(absent, np.nan, readings.values("pv_power"))
        self.behind_battery = readings.values("hybrid")[0] & np.isnan(self.power).all(axis=0)
        self.energy = np.where(self.behind_battery, kwh(meter).clip(0), kwh(self.power.clip(0)))
        self.scatter, self.combined = readings.values("scatter"), readings.values("expected_power")
        """`combined` is what all predictors give at the ratios that the model learned."""
        by_sensor = self.reference <= Reference.OTHER_SENSOR
        self.model_power = self.scaled(
            readings.values("model_power"), ~by_sensor * outlook.correction
        )
        self.expected = self.scaled(self.combined, outlook.correction + outlook.level)
        self._align()

        clear_power = self.scaled(readings.values("clear_power"), outlook.level)
        self.unlit = np.isnan(self.model_power)
        """Slots in which nothing tells how much irradiance there was."""
        self.potential = np.where(self.unlit, clear_power, self.model_power)
        if self.unlit.any():
            self.expected = np.where(
                self.unlit, self._clearness(clear_power) * clear_power, self.expected
            )
        self.possible = np.where(self.unlit, self.expected, self.model_power)
        self.expected_by_sensor = np.where(
            by_sensor, self.scaled(self.model_power, outlook.sensor_level), self.expected
        )
        """What holds where the peers share a loss."""
        self.off = self.power <= np.where(self.unlit, 0.001 * self.ratings, STOPPED * self.expected)
        self._believe_the_counter(meter)

        due = np.where(absent, 0, self.expected)
        self.missed = np.where(np.isnan(meter), due, 0)
        """The expected power of the slots without data."""
        missed = kwh(self.missed)
        self.silent = (missed > limit.GAP_SHARE * kwh(due)) & (
            missed > limit.GAP_HOURS * self.ratings
        )
        self.reporting = ~self.silent & (~np.isnan(meter)).any(axis=0)

        # Without a reference, only nothing at all under a high sun is beyond any cloud.
        high = np.where(self.unlit, clear_power > 0.3 * self.ratings, self.light > 130)
        high &= self.elevation[:, None] > 7
        self.bright = high & (self.expected > 0.1 * self.ratings) & ~np.isnan(self.power)
        # A trickle under a high sun shows that it runs: gloom or snow took the rest.
        trickling = (self.bright & ~self.off).any(axis=0)
        trickling &= ~(self.power > _TRICKLE * self.ratings).any(axis=0)
        self.stopped = self.bright & self.off & ~(self.unlit & trickling) | self._dull_stops()
        produced = np.where(
            self.behind_battery, self.energy, kwh(np.where(self.off, 0, self.power))
        )
        possible = kwh(np.where(self.silent, 0, self.expected))
        self.running = (produced > 0.03 * self.ratings) & (produced > 0.2 * possible)
        self.producing = (self.power > 0) & ~self.off
        self.judged = self.producing & ~np.isnan(self.scatter)
        self.residual = np.where(self.producing, log(divide(self.power, self.model_power)), np.nan)

    def scaled(self, power: np.ndarray, level: np.ndarray) -> np.ndarray:
        """`power` at another level, as a log ratio. What clips goes on clipping."""
        clipping = self.readings.values("clipping_power")
        free = np.where(power < clipping, power * np.exp(level), power)
        return within_limits(self.readings, np.minimum(free, clipping))

    def shortfall(self, slots: np.ndarray) -> np.ndarray:
        """Per inverter, the energy missing in those slots."""
        return kwh(np.where(slots, self.expected - or_zero(self.power).clip(0), 0)).clip(0)

    @cached_property
    def most_kwh(self) -> np.ndarray:
        """What the clear sky and the ratings allow."""
        return kwh(np.minimum(most_power(self.readings), self.ac_ratings))

    @cached_property
    def clearest_kwh(self) -> np.ndarray:
        """Of the slots in which nothing tells the irradiance: the most that they could give."""
        return kwh(self.unlit * np.fmax(self.potential, self.power))

    def missing_kwh(self) -> tuple[np.ndarray, np.ndarray]:
        """The most that an inverter's own incidents can book as lost, and with the plant's."""
        own, shared = (
            np.minimum(kwh(~self.unlit * power) + self.clearest_kwh, self.most_kwh) - self.energy
            for power in (self.expected, self.expected_by_sensor)
        )
        return own, np.maximum(own, shared)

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

    def said_in(self, slots: np.ndarray) -> frozenset[str]:
        """What was said in a fair part of those slots by inverters."""
        return frozenset(name for name, share in self.said.items() if share[slots].mean() > 0.25)

    def is_regional(self, state: str, slots: np.ndarray) -> bool:
        """Whether the neighbours were `stopped`, `limited` or `covered` in most of those cells."""
        return bool(
            (self.readings.values(f"neighbours_{state}")[slots] == 1).sum() > slots.sum() / 2
        )

    def quote_status(self, slots: np.ndarray) -> tuple[str, ...]:
        """The commonest status in those slots that is not a normal one, as a sentence."""
        shares = {
            text: share[slots].sum()
            for text, share in status.statuses(self.readings).items()
            if (self.plant.status_codes.get(text) or status.known_meaning(text)) != "normal"
        }
        text = max(shares, key=lambda text: shares[text], default="")
        return (f'The status was "{text}".',) if shares.get(text) and self.said_in(slots) else ()

    def how_sure(self, slots: np.ndarray) -> tuple[str, ...]:
        """A sentence on the cost of those slots by inverters, if it rests on no reference."""
        if not self.unlit[slots].mean() > 0.5:
            return ()
        most = wording.energy(
            float(kwh(np.where(slots, self.potential - or_zero(self.power), 0)).sum())
        )
        return (
            "Nothing shows the irradiance, so the loss is estimated from its own clear days. "
            f"Under a clear sky these hours would have cost {most}, and under cloud far less.",
        )

    def has_wrong_scale(self, device: str) -> bool:
        """Whether validation rejected its power or irradiance for a wrong unit or sign."""
        return any(
            (one.kind, one.day, one.device) == ("scale", self.date, device)
            and one.signal in ("power_ac", "poa_global", "ghi")
            for one in self.context.findings
        )

    def times(self, slots: np.ndarray) -> pd.DatetimeIndex:
        """The local start of the first of those slots, and the end of the last."""
        first, last = self.readings.sun.index[np.flatnonzero(slots)[[0, -1]]]
        return pd.DatetimeIndex([first, last + SLOT]).tz_convert(self.plant.timezone)

    def clock(self, slots: np.ndarray, lasting: bool = False) -> str:
        start, end = self.times(slots)
        onwards = f"on {wording.day(self.date, beside=self.date)} onwards"
        return f"from {start:%H:%M} {onwards if lasting else f'to {end:%H:%M}'}"

    def _logged(self, kind: str, cause: str = "") -> np.ndarray:
        slots = np.zeros(self.light.shape, bool)
        for entry in self.context.entries:
            in_time = entry.end and entry.end > self.readings.sun.index[0]
            if in_time and entry.kind == kind and cause in ("", entry.cause):
                slots |= covered(self.readings, entry)
        return slots

    def _is_first_winter(self) -> np.ndarray:
        """Where the sun is low enough for shade that the model has had no chance to learn."""
        unseen = self.readings.values("unseen")[self.elevation > 0.6 * self.elevation.max()]
        new = (self.days_learned < limit.WHOLE_YEAR) | (median(unseen) > limit.UNSEEN_DEGREES)
        return new & (self.elevation.max() < limit.SHADY_NOON)

    def _clearness(self, clear_power: np.ndarray) -> np.ndarray:
        """As in the rest of the day: by the references, or else by its own free production."""
        free = (self.power > 0.001 * self.ratings) & (sum(self.said.values()) == 0)
        shown = np.where(self.unlit, np.where(free, self.power, np.nan), self.expected)
        # Scaled to irradiance, so that the dim ends of the day do not count.
        around = clearness_between(
            self.readings, *(1000 * one / self.ratings for one in (shown, clear_power))
        )
        whole = divide(kwh(shown), kwh(clear_power + 0 * shown))
        return np.nan_to_num((around + whole) / 2, nan=_USUAL_CLEARNESS).clip(0, 1)

    def _align(self) -> None:
        """A logger whose clock is off seems to lose on one side of noon and gain on the other."""
        known = ~np.isnan(self.power + self.model_power)
        power, model = np.where(known, self.power, 0), or_zero(self.model_power)
        scaled = model * or_zero(divide(power.sum(axis=0), (known * model).sum(axis=0)))
        source = (np.arange(len(power)) - np.array(_LAGS)[:, None]) % len(power)
        misses = (known * np.abs(power - scaled[source])).sum(axis=1)
        self.out_of_step = (misses.min(axis=0) < 0.7 * misses[0]) & (
            misses[0] > 0.06 * power.sum(axis=0)
        )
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
        counted = (missing > limit.STOP_HOURS * self.ratings) & (beyond > 0.6 * missing)
        untrue = self.off & (counted & (beyond < 2 * missing)) & (self.expected > 0)
        self.power[untrue], meter[untrue], self.off[untrue] = np.nan, np.nan, False

    def _dull_stops(self) -> np.ndarray:
        others = (self.power > 0.025 * self.ratings).sum(axis=1, keepdims=True)
        idle = (self.power <= 0) & (others > 0) & (self.expected > 0.025 * self.ratings)
        idle &= (self.reference <= Reference.PEERS) & (self.elevation[:, None] > 5)
        due = (others > 0) & (self.elevation[:, None] > 5)
        return idle & (idle.sum(axis=0) >= max(limit.DULL_STOP_SLOTS, 0.4 * due.sum()))


def kwh(power: np.ndarray) -> np.ndarray:
    return or_zero(power).sum(axis=0) * SLOT_HOURS


def span(slots: np.ndarray) -> np.ndarray:
    """From the first of those slots to the last."""
    return np.maximum.accumulate(slots) & np.maximum.accumulate(slots[::-1])[::-1]


def with_edges(slots: np.ndarray) -> np.ndarray:
    """A change seldom falls on the quarter hour."""
    return slots | shifted(slots, 1) | shifted(slots, -1)


def shifted(values: np.ndarray, slots: int) -> np.ndarray:
    """As `np.roll` along the day, in a fifth of its time."""
    return np.concatenate([values[-slots:], values[:-slots]])


def or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0.0, values)


def duration(slots: float) -> str:
    hours, minutes = divmod(round(slots * SLOT_HOURS * 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
