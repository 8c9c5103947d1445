"""Repeated stops that are shorter than an interval, and lower its mean without reaching zero."""

from datetime import date
from typing import NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh, shifted
from heliowatch.diagnosis.evidence.record import Evidence, Shape
from heliowatch.diagnosis.memory import Case, Memory, Symptom
from heliowatch.util.robust import divide, median, quantile

_PAUSE_DAYS = 5


class ShortStops(NamedTuple):
    starts: np.ndarray
    """Slots by inverters: True where one began."""
    lost_kwh: np.ndarray


def count(day: Day) -> ShortStops:
    due = (day.expected > 0.1 * day.ratings) & ~np.isnan(day.scatter) & ~day.unlit
    ratio = np.where(due, divide(day.power, day.expected), np.nan)
    share = day.readings.values("stopped_share")
    sampled = (day.power > 0.03 * day.ratings) & (share > 0) & (day.elevation[:, None] > 12)
    # Means alone show a stop as a notch, which is deeper than any peak that cloud leaves.
    beside = np.stack([shifted(ratio, n) for n in (-2, -1, 1, 2)])
    notch = np.minimum(np.fmax(*beside[:2]), np.fmax(*beside[2:])).clip(max=1.1) - ratio
    level = median(ratio)
    noise = np.fmax(quantile(ratio, 0.9) - level, 0.005) / 1.28
    deep = np.maximum(limit.SHORT_STOP_DEPTH * level, limit.SHORT_STOP_NOISES * noise)
    notched = (notch > deep) & (level - ratio > deep) & (day.scatter < 0.04) & ~day.distant
    found = np.where(np.isnan(share).all(axis=0), notched, sampled) | (due & day.off)
    # What most inverters do at once is cloud, or the grid.
    if len(day.ids) > 2:
        found &= found.sum(axis=1, keepdims=True) <= len(day.ids) / 2
    whole = np.where(
        share < 1, divide(day.power, 1 - share), day.expected * np.nan_to_num(level, nan=1)
    )
    starts = found & ~shifted(found, day.slots_per_sample)
    starts &= np.arange(len(found))[:, None] % day.slots_per_sample == 0
    return ShortStops(starts, kwh(np.where(found, whole - day.power, 0)).clip(0))


def find(
    day: Day, memory: Memory, brief: ShortStops, column: int, case: Case | None
) -> Evidence | None:
    starts, lost = (values[..., column] for values in brief)
    if starts.sum() < limit.SHORT_STOPS - 1:
        return None
    device = day.ids[column]
    past = memory.of(device).past
    age, often = day.date.toordinal() - past["day"], past["short_stops"] >= limit.SHORT_STOPS
    earlier = often & (age <= 2)
    # They come at random, so one quiet day does not show that they have ended.
    known = case or (often & (age <= _PAUSE_DAYS)).sum() >= limit.SHORT_STOP_DAYS
    new = starts.sum() >= limit.SHORT_STOPS and earlier.sum() + 1 >= limit.SHORT_STOP_DAYS
    if not known and not new:
        return None
    return Evidence(
        device,
        Symptom.STOP,
        case=case,
        summary="repeated short stops",
        facts=(
            f"Production dropped out {starts.sum()} times {day.clock(starts)}, for minutes each.",
            *day.quote_status(starts[:, None] & (np.arange(len(day.ids)) == column)),
        ),
        severity=3,
        lost={device: float(lost)},
        since=date.fromordinal(int(past["day"][earlier][0])) if earlier.any() else None,
        earlier_kwh=float(past["short_stop_kwh"][earlier].sum()),
        earlier_days=int(earlier.sum()),
        inverters=int(day.in_service.sum()),
        shape=Shape(recurs=True),
    )
