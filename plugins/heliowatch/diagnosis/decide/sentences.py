"""Phrases that several symptoms use for what was measured within a day."""

import numpy as np

from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, or_zero
from heliowatch.expectation import status
from heliowatch.util import wording


def clock(day: Day, intervals: np.ndarray, lasting: bool = False) -> str:
    start, end = day.times(intervals)
    onwards = f"on {wording.day(day.date, beside=day.date)} onwards"
    return f"from {start:%H:%M} {onwards if lasting else f'to {end:%H:%M}'}"


def status_quoted(day: Day, cells: np.ndarray) -> tuple[str, ...]:
    """The commonest status in those intervals by inverters that is not a normal one."""
    shares = {
        text: share[cells].sum()
        for text, share in status.statuses(day.readings).items()
        if (day.plant.status_codes.get(text) or status.known_meaning(text)) != "normal"
    }
    text = max(shares, key=lambda text: shares[text], default="")
    return (f'The status was "{text}".',) if shares.get(text) and day.status_in(cells) else ()


def estimate_explained(day: Day, cells: np.ndarray) -> tuple[str, ...]:
    """On the cost of those intervals by inverters, if it rests on no reference."""
    if not 2 * day.unreferenced[cells].sum() > cells.sum():
        return ()
    most = wording.energy(float(kwh(cells * (day.potential - or_zero(day.power))).sum()))
    return (
        "Nothing shows the irradiance, so the loss is estimated from its own clear days. "
        f"Under a clear sky these hours would have cost {most}, and under cloud far less.",
    )
