"""What the logbook says happened, what a method said, and which goes with which."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from heliowatch.domain.entries import Entry
from heliowatch.fleet import Plant

DAY = timedelta(days=1)
EARLIEST = 14 * DAY
"""How long before a logged start a warning may open, if it then stands until that start."""
_RETURNING = 7 * DAY


@dataclass(frozen=True)
class Span:
    """An event or a warning. Both days are included."""

    plant: str
    device: str
    """Empty where the whole plant is meant."""
    first: date
    last: date
    causes: tuple[str, ...] = ()
    """In the order in which they came; an empty one is unknown."""
    failure: date | None = None
    """The day on which an event became an outage."""

    def meets(self, other: "Span") -> bool:
        """Whether they concern the same device, and overlap or follow without a day between."""
        same = self.device == other.device or not (self.device and other.device)
        return same and self.first <= other.last + DAY and other.first <= self.last + DAY

    def announces(self, event: "Span") -> bool:
        return self.meets(event) and self.first >= event.first - EARLIEST


def span_of(entry: Entry, plant: Plant, last: date) -> Span:
    """The entry's local days. One without an end lasts until `last`."""
    zone = ZoneInfo(plant.timezone)
    first = entry.start.astimezone(zone).date()
    if entry.end:
        last = (entry.end.astimezone(zone) - timedelta(microseconds=1)).date()
    failure = first if entry.cause == "outage" else None
    return Span(plant.id, entry.device, first, max(first, last), (entry.cause,), failure)


def faults_of(
    entries: Sequence[Entry], plant: Plant, causes: Collection[str], last: date
) -> list[Span]:
    """The logged faults of those causes, on the plant or its inverters."""
    faults = [entry for entry in entries if entry.kind == "fault" and entry.cause in causes]
    spans = [span_of(entry, plant, last) for entry in faults]
    return [span for span in spans if span.device in ("", *plant.inverter_ids)]


def warnings_of(plant: Plant, flags: pd.DataFrame) -> list[Span]:
    """The spans in which a detector's `flags`, which are days by inverters, are 1."""
    days, devices = np.nonzero(flags.to_numpy() == 1)
    spans = [
        Span(plant.id, flags.columns[device], flags.index[day], flags.index[day])
        for day, device in zip(days, devices, strict=True)
    ]
    return merged(spans)


def covered(spans: Sequence[Span], days: Sequence[date], devices: Sequence[str]) -> np.ndarray:
    """Consecutive days by devices: True where some span applies."""
    found = np.zeros((len(days), len(devices)), bool)
    for span in spans:
        start, end = (max((day - days[0]).days, 0) for day in (span.first, span.last + DAY))
        found[start:end, [span.device in ("", device) for device in devices]] = True
    return found


def merged(spans: Sequence[Span]) -> list[Span]:
    """Spans on one device are one if they touch, or if the same thing returns within a week."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda span: (span.device, span.first)):
        if found and (before := found[-1]).device == span.device:
            gap = _RETURNING if set(span.causes) <= set(before.causes) else DAY
            if span.first <= before.last + gap:
                span = replace(
                    found.pop(),
                    last=max(before.last, span.last),
                    causes=tuple(dict.fromkeys(before.causes + span.causes)),
                    failure=before.failure or span.failure,
                )
        found.append(span)
    return found
