"""Each sample's fault class, from the logbook and operators' reviews (Betti 2021, 2.2)."""

from collections.abc import Sequence

import numpy as np

from heliowatch.domain.entries import Entry
from heliowatch.domain.readings import INTERVAL, Readings

NOMINAL = "nominal"


def covered(readings: Readings, entry: Entry) -> np.ndarray:
    """Intervals by inverters: where the entry applies to any part of the interval."""
    found = np.zeros((len(readings.day), len(readings.plant.inverters)), bool)
    found[_where(readings, entry)] = True
    return found


def _where(readings: Readings, entry: Entry) -> tuple[slice, np.ndarray]:
    starts = readings.sun.index
    first = starts.searchsorted(entry.start - INTERVAL, side="right")
    end = None
    if entry.end is not None:
        end = max(starts.searchsorted(entry.end), starts.searchsorted(entry.start, side="right"))
    inverters = [entry.device in ("", name) for name in readings.plant.inverter_ids]
    return slice(first, end), np.flatnonzero(inverters)


def fault_labels(readings: Readings, entries: Sequence[Entry]) -> tuple[np.ndarray, list[str]]:
    """Intervals by inverters of class numbers, and the classes' names; class 0 is nominal.

    Of simultaneous faults the most severe wins, then the one most frequent on that day. What an
    operator marked as healthy is nominal.
    """
    shape = len(readings.day), len(readings.plant.inverters)
    faults = [entry for entry in entries if entry.kind == "fault"]
    names = sorted({_name(entry) for entry in faults})
    labels, best = np.zeros(shape, int), np.zeros(shape)
    for number, name in enumerate(names, start=1):
        severity = np.full(shape, np.nan)
        for entry in faults:
            if _name(entry) == name:
                where = _where(readings, entry)
                severity[where] = np.fmax(severity[where], entry.severity)
        intervals_that_day = readings.day_sums(~np.isnan(severity))[readings.day_numbers]
        # A day has far fewer than 1,000 intervals, so frequency only breaks ties.
        rank = severity + intervals_that_day / 1000
        wins = rank > best
        labels[wins], best[wins] = number, rank[wins]
    for entry in entries:
        if entry.kind == "healthy":
            labels[_where(readings, entry)] = 0
    return labels, [NOMINAL, *names]


def _name(entry: Entry) -> str:
    return entry.code or entry.cause or "fault"
