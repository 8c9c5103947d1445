"""One method's record against the logbooks, gathered plant by plant."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np
import pandas as pd

from heliowatch.domain.entries import Entry
from heliowatch.evaluation import measures
from heliowatch.evaluation.events import Span, covered, faults_of, merged, span_of
from heliowatch.fleet import Plant

_WORK = ("planned", "repair", "cleaning")
_MOST_SAMPLES = 50_000


@dataclass
class Tally:
    causes: Collection[str]
    """The logged faults that the method is meant to find."""
    found: list[tuple[Span, Span]] = field(default_factory=list)
    """Events, each with its first warning."""
    missed: list[Span] = field(default_factory=list)
    false: list[Span] = field(default_factory=list)
    _days: list[np.ndarray] = field(default_factory=list)
    _power: list[np.ndarray] = field(default_factory=list)

    def add(
        self,
        plant: Plant,
        entries: Sequence[Entry],
        warnings: Sequence[Span],
        flags: pd.DataFrame,
    ) -> None:
        """`flags` is the period's days by inverters: 1 under a warning, 0 not, NaN not judged.

        Work on site, and events that began before the period, count neither way.
        """
        days, devices = list(flags.index), list(flags.columns)
        faults = faults_of(entries, plant, self.causes, days[-1])
        logged = merged(faults)
        events = [event for event in logged if days[0] <= event.first <= days[-1]]
        excuses = [span_of(entry, plant, days[-1]) for entry in entries if entry.kind in _WORK]
        excuses += [event for event in logged if event.first < days[0]]
        # A warning of one inverter's own fault says nothing of what hits the whole plant.
        own = [event for event in logged if event.device]
        spare = [one for one in warnings if not (one.device and any(map(one.announces, own)))]
        for event in events:
            candidates = warnings if event.device else spare
            if hits := [warning for warning in candidates if warning.announces(event)]:
                self.found.append((event, min(hits, key=lambda warning: warning.first)))
            else:
                self.missed.append(event)
        for warning in warnings:
            if not any(warning.announces(span) for span in (*events, *excuses)):
                self.false.append(warning)
        faulty = covered(events, days, devices) & covered(faults, days, devices)
        counted = faulty | (flags.notna().to_numpy() & ~covered([*excuses, *events], days, devices))
        self._days.append(np.stack([faulty, flags.to_numpy() == 1, counted]))

    def add_power(self, measured: np.ndarray, predicted: np.ndarray) -> None:
        """Healthy daylight samples as shares of the rating, thinned to bound the memory."""
        pairs = np.stack([measured, predicted], dtype=np.float32)
        self._power.append(pairs[:, :: 1 + len(measured) // _MOST_SAMPLES].copy())

    def figures(self) -> dict[str, float]:
        """NaN where there was nothing to measure."""
        faulty, warned, counted = np.concatenate(self._days, axis=2)
        events, years = len(self.found) + len(self.missed), (counted & ~faulty).sum() / 365.25
        delays = [max((warning.first - event.first).days, 0) for event, warning in self.found]
        leads = [
            (event.failure - warning.first).days
            for event, warning in self.found
            if event.failure and warning.first < event.failure
        ]
        rates = measures.window_rates(faulty, warned, counted=counted)
        days = measures.confusion_matrix(faulty[counted], warned[counted], [True, False])
        power = np.concatenate(self._power or [np.empty((2, 0))], axis=1)
        return {
            "events": events,
            "found": len(self.found),
            "recall": len(self.found) / events if events else np.nan,
            "false_warnings": len(self.false),
            "false_per_inverter_year": len(self.false) / years if years else np.nan,
            "median_delay_days": median(delays) if delays else np.nan,
            "foretold": len(leads),
            "median_lead_days": median(leads) if leads else np.nan,
            "tpr_7_day": rates.tpr,
            "tpr_by_chance": rates.chance,
            "fpr_7_day": rates.fpr,
            "r_squared": measures.r_squared(*power),
            "nrmse": measures.nrmse(*power),
            "accuracy": measures.accuracy(faulty[counted], warned[counted]),
            **dict(zip(("tp", "fn", "fp", "tn"), days.to_numpy().ravel().tolist(), strict=True)),
        }

    def cause_matrix(self) -> pd.DataFrame:
        """Events by the logged cause and the cause that was named, with `none` for either."""
        pairs = [(event.causes, warning.causes[0]) for event, warning in self.found]
        pairs += [(event.causes, "none") for event in self.missed]
        pairs += [(("none",), warning.causes[0]) for warning in self.false]
        true = [
            predicted if predicted in logged else logged[0] or "unknown"
            for logged, predicted in pairs
        ]
        counts = measures.confusion_matrix(true, [predicted for _, predicted in pairs])
        return counts.loc[counts.any(axis=1), counts.any(axis=0)]
