"""Check a logger's clock against the sun."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliowatch.fleet import Plant, Source
from heliowatch.quality.batch import Batch
from heliowatch.util.robust import divide

_SLACK = 32
"""Minutes by which shade, a roof's direction and the step can move the middle of a day."""
_LEAST_DAYS = 5
_LONG_AGO = date(1990, 1, 1)


class ClockError(NamedTuple):
    message: str
    settings: dict[str, Any]
    """The keys of the source that correct it."""


def measure_lateness(batch: Batch) -> dict[date, dict[str, float]]:
    """Per day and source, the minutes by which the middle of its daylight follows solar noon.

    Dawn and dusk are used, not the peak: they hardly depend on clouds or on the roof's direction.
    """
    angle = batch.sun[0]
    level = batch.values("power_ac")
    for signal in ("poa_global", "ghi"):
        has_none = ~(batch.highest(level) > 0)[batch.group]
        level = np.where(
            has_none, np.where(batch.values(signal) > 3, batch.values(signal), np.nan), level
        )
    gaps = np.where(np.diff(batch.group) == 0, np.diff(batch.seconds), np.nan)
    step = _medians(batch, np.append(gaps, np.nan))
    daytime = divide(level, 0.03 * batch.highest(level)[batch.group]).clip(0, 1)
    middle = np.arctan2(batch.total(daytime * np.sin(angle)), batch.total(daytime * np.cos(angle)))
    minutes = np.degrees(middle) * 4 + step / 120
    # A day with a hole in it has its middle elsewhere.
    latitude, first = np.radians(batch.plant.latitude), batch.seconds[batch.starts]
    declination = -0.409 * np.cos(2 * np.pi * ((first / 86400) % 365.2422 + 10) / 365.2422)
    daylight = np.arccos((-np.tan(latitude) * np.tan(declination)).clip(-1, 1)) / np.pi * 86400
    filled = divide(batch.total(daytime) * step, daylight)
    whole = (filled > 0.8) & (filled < 1.15) & (daylight < 21 * 3600)
    found: dict[date, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for group in np.flatnonzero(whole):
        found[batch.day[batch.starts[group]].item()][batch.sources[group]].append(minutes[group])
    return {
        day: {source: round(float(sorted(each)[len(each) // 2]), 1) for source, each in of.items()}
        for day, of in found.items()
    }


def _medians(batch: Batch, gaps: np.ndarray) -> np.ndarray:
    """Per group. Its last row has no gap, and sorts last."""
    ordered = gaps[np.lexsort((gaps, batch.group))]
    count = np.diff(batch.starts, append=len(batch)) - 1
    lower, upper = batch.starts + (count - 1).clip(0) // 2, batch.starts + count // 2
    return (ordered[lower] + ordered[upper]) / 2


def judge_clock(plant: Plant, source: Source, lateness: Mapping[date, float]) -> str | None:
    """What is wrong with a source's clock and the setting that corrects it, or None."""
    error = _find_error(plant, source, lateness)
    return error.message if error else None


def clock_settings(plant: Plant, samples: pd.DataFrame, has_offsets: bool) -> dict[str, Any]:
    """What a new source needs in order to agree with the sun. Its samples' times are in UTC."""
    measured = measure_lateness(Batch(plant, samples.assign(source="", file="")))
    lateness = {day: late[""] for day, late in measured.items()}
    error = _find_error(plant, Source(path=".", ignore_offsets=not has_offsets), lateness)
    return error.settings if error else {}


def _find_error(plant: Plant, source: Source, lateness: Mapping[date, float]) -> ClockError | None:
    days, late = list(lateness), np.array([*lateness.values()])
    enough = _LEAST_DAYS if len(late) and np.median(np.abs(late)) < 100 else 2
    if len(late) < enough or not (np.abs(late) > _SLACK + 8).any():
        return None
    shifts = _shifts(late, enough)
    if not shifts.any():
        return None
    in_use = source.ignore_offsets and (source.timezone or plant.timezone)
    habits = [habit for habit in _habits(plant, days) if habit[2] != in_use]
    habit, expected, zone = min(habits, key=lambda h: _misfit(late - h[1]))
    fits = np.mean(np.abs(late - expected) < _SLACK) >= 0.85
    if fits and _misfit(late - expected) <= _misfit(late - shifts) + 3 and not source.clock_shifts:
        return ClockError(
            f"The clock of {source.name!r} {habit}, going by the sun. Give that source "
            f"`timezone: {zone}` and `ignore_offsets: true`.",
            {"timezone": zone, "ignore_offsets": True},
        )
    changes = np.flatnonzero(np.diff(shifts, prepend=0))
    given = {shift.since: shift.minutes for shift in source.clock_shifts}
    # An error that is there on the first day may be older than that.
    errors = {days[at] if at else min(given, default=_LONG_AGO): shifts[at] for at in changes}
    needed = [
        {"since": day, "minutes": round(_shift_on(given, day) - _shift_on(errors, day))}
        for day in sorted({*given, *errors})
    ]
    listed = ", ".join("{{since: {since}, minutes: {minutes}}}".format(**each) for each in needed)
    first = changes[0]
    hint = " Check the plant's longitude and timezone first." if first == 0 else ""
    if first == 0 and shifts[0] == 60 and source.stamps != "end":
        hint += " Hourly samples stamped at their end need `stamps: end` instead."
    return ClockError(
        f"The clock of {source.name!r} is {abs(shifts[first]):.0f} minutes "
        f"{'ahead of' if shifts[first] > 0 else 'behind'} the sun from {days[first]}. "
        f"Give that source `clock_shifts: [{listed}]`.{hint}",
        {"clock_shifts": needed},
    )


def _shift_on(minutes: Mapping[date, float], day: date) -> float:
    return minutes.get(max((since for since in minutes if since <= day), default=day), 0)


def _misfit(errors: np.ndarray) -> float:
    return float(np.abs(errors - np.median(errors).clip(-_SLACK, _SLACK)).clip(0, 60).mean())


def _shifts(late: np.ndarray, least: int) -> np.ndarray:
    """Each day's error in whole hours, as the steps that explain the days at the least cost."""
    levels = np.unique(np.append(np.round(late / 60) * 60, 0))
    # Within the slack no level is better than none, and a change must be paid for by days.
    cost = (np.abs(late[:, None] - levels) - np.where(levels == 0, 20, 0)).clip(0, 40)
    change = 30.0 * least * (levels[:, None] != levels)
    total, came_from = change[np.searchsorted(levels, 0)] / 2, []
    for day in cost:
        paths = total[:, None] + change
        came_from.append(paths.argmin(axis=0))
        total = paths.min(axis=0) + day
    path = [int(total.argmin())]
    for previous in came_from[:0:-1]:
        path.append(previous[path[-1]])
    return levels[path[::-1]]


def _habits(plant: Plant, days: list[date]) -> list[tuple[str, np.ndarray, str]]:
    """The usual ways to be wrong: each with the lateness it gives, and the zone it is in."""
    noons = pd.DatetimeIndex(days).as_unit("s") + pd.Timedelta(hours=12)
    year = pd.date_range(days[-1], periods=12, freq="30D", unit="s") + pd.Timedelta(hours=12)

    def east(times: pd.DatetimeIndex) -> np.ndarray:
        local = times.tz_localize("UTC").tz_convert(plant.timezone).tz_localize(None)
        return (local - times).total_seconds().to_numpy() / 60

    local, winter, summer = east(noons), east(year).min(), east(year).max()

    habits = [
        ("runs on UTC", -local, "UTC"),
        (
            "follows summer time although its times say otherwise",
            local - winter,
            plant.timezone,
        ),
        ("runs on local time although its times are taken as UTC", local, plant.timezone),
    ]
    for season, offset in (("winter", winter), ("summer", summer)):
        if winter != summer and offset % 60 == 0:
            fixed = f"Etc/GMT{-offset / 60:+.0f}" if offset else "UTC"
            habits.append((f"stays on {season} time all year", offset - local, fixed))
    return habits
