"""A loss that returns in the same hours day after day, where there used to be no shade."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.evidence.day import Day, kwh
from heliowatch.diagnosis.evidence.over_days.course import to_date
from heliowatch.diagnosis.evidence.record import Evidence, Shape, gone, hidden, severity_of
from heliowatch.diagnosis.evidence.within_day.dips import Dip
from heliowatch.diagnosis.memory import PLANT, Case, Memory, Symptom
from heliowatch.expectation.reference.series import SUNNY
from heliowatch.util.robust import divide, log, median, quantile, spread

_SOLAR_HOURS = np.arange(-5, 5)
HOURS = tuple(f"hour {hour}" for hour in _SOLAR_HOURS)
"""The figures for each hour from solar noon: its production against the rest of that day."""
_SUNNY, _LEAST_HOURS, _MOST_HOURS = 0.5, 4, 4
_EARLIER_DAYS, _FREE_DAYS = 7, 3
_LEAST_LOAD = 0.2
_EVEN = 0.06
_NOISES = 4.0


def measure(day: Day, dips: Sequence[Dip | None]) -> dict[str, np.ndarray]:
    """Only hours with enough sun to cast a shadow count."""
    clear = day.readings.values("clear_light")
    sunny = (
        day.producing & (sum(day.said.values()) == 0) & ~(day.readings.values("stopped_share") > 0)
    )
    sunny &= [not (dip and dip.shape.flat) for dip in dips]
    sunny &= (day.light > _SUNNY * clear) & (day.expected > _LEAST_LOAD * day.ratings)
    hours = _hours(day)[:, None] == _SOLAR_HOURS
    produced, expected = (hours.T @ np.where(sunny, one, 0) for one in (day.power, day.expected))
    ratio = np.where(hours.T @ (1.0 * sunny) >= 2, log(divide(produced, expected)), np.nan)
    ratio[:, (~np.isnan(ratio)).sum(axis=0) < _LEAST_HOURS] = np.nan
    # At a sun position that a model has not seen, a dip may be shade that returns every year.
    unseen = (day.readings.values("unseen")[0] > limit.UNSEEN_DEGREES) | day.first_winter
    low = hours.T @ (1.0 * (day.elevation < 0.7 * limit.SHADY_NOON)) > 0
    ratio -= quantile(ratio, 0.6)
    # Under cloud that only one side had, the other hours stray as well.
    ratio[:, quantile(np.abs(ratio), 0.45) > _EVEN] = np.nan
    ratio[(hours.T @ (day.distant & (day.light < SUNNY * clear)) > 0)] = np.nan
    ratio[low[:, None] & unseen] = np.nan
    return dict(zip(HOURS, ratio, strict=True))


def find(day: Day, memory: Memory, column: int) -> Iterator[Evidence]:
    device = day.ids[column]
    own, case = memory.of(device), memory.first_open(device, Symptom.SHADE)
    table, days = own.past.columns(HOURS), own.past["day"]
    if case:
        yield _follow(day, column, case, table, days)
    elif (
        not memory.open(device, Symptom.LIMIT, Symptom.STEP)
        and not memory.open(PLANT, Symptom.LIMIT, Symptom.COVER)
        and Symptom.SHADE not in own.muted
    ):
        starts = np.array([_start(hour, limit.SHADE_DEPTH * day.scale) for hour in table.T])
        if 0 < (starts >= 0).sum() <= _MOST_HOURS:
            shaded, first = starts >= 0, starts[starts >= 0].min()
            # The hours beside them lose a part, and belong to it.
            low = median(table[first:]) < -limit.SHADE_DEPTH / 3
            shaded |= low & (np.roll(shaded, 1) | np.roll(shaded, -1))
            share = float(-np.expm1(median(table[first:, shaded])) @ _weights(day, column)[shaded])
            energy = own.past["energy"][first:-1]
            found = _evidence(day, column, shaded, None)
            yield replace(
                found,
                since=to_date(days[first]),
                earlier_kwh=float(np.nansum(energy)) * share / (1 - share),
                earlier_days=int((~np.isnan(energy)).sum()),
            )


def _start(hour: np.ndarray, depth: float) -> int:
    """The place of the first day of a dip in this hour that is certain today, or -1."""
    told = np.flatnonzero(~np.isnan(hour))
    if len(told) < limit.SHADE_DAYS + _EARLIER_DAYS or np.isnan(hour[-1]) or hour[-1] > -depth / 2:
        return -1
    before, lately = hour[told[: -limit.SHADE_DAYS]], told[-limit.SHADE_DAYS :]
    # Shade that the season brings creeps in, and a new obstacle comes at once.
    usual = min(float(median(before[-_EARLIER_DAYS:])), 0)
    least = max(depth, _NOISES * float(spread(before[-3 * _EARLIER_DAYS :])))
    certain = median(hour[lately]) < usual - least and hour[lately].max() < usual - 0.7 * least
    return int(lately[0]) if certain else -1


def _follow(day: Day, column: int, case: Case, table: np.ndarray, days: np.ndarray) -> Evidence:
    shaded = (case.kept["first"] < 60 * _SOLAR_HOURS + 60) & (case.kept["last"] > 60 * _SOLAR_HOURS)
    deepest = np.fmin.reduce(table[:, shaded], axis=1, initial=np.nan)
    low, told = deepest < -limit.SHADE_DEPTH * day.scale / 3, ~np.isnan(deepest)
    if low[-1]:
        return _evidence(day, column, shaded, case)
    untested = days[-1] - case.kept["day"] > limit.LIMIT_UNTESTED_DAYS
    if untested or (told[-1] and not low[told][-_FREE_DAYS:].any()):
        return gone(case, to_date(case.kept["day"]))
    lost = {day.ids[column]: _lost_kwh(day, column, shaded)}
    return hidden(case, lost, measured=day.reporting[column])


def _evidence(day: Day, column: int, shaded: np.ndarray, case: Case | None) -> Evidence:
    lost, hours = _lost_kwh(day, column, shaded), _SOLAR_HOURS[shaded]
    missing = 1 - divide(day.power, day.expected)[:, column]
    during = np.isin(_hours(day), hours)
    during &= missing >= np.nanmax(missing[during]) - abs(np.nanmax(missing[during])) / 2
    share, when, depth = (
        lost / (lost + day.energy[column]),
        day.clock(during),
        median(missing[during]),
    )
    return Evidence(
        day.ids[column],
        Symptom.SHADE,
        case=case,
        summary=f"{depth:.0%} below expected {when}",
        facts=(
            f"Production is {depth:.0%} below expected {when} day after day, and normal in "
            "the other hours.",
        ),
        severity=min(severity_of(share), 2),
        share=share,
        lost={day.ids[column]: lost},
        shape=Shape(recurs=True),
        kept={"first": 60 * hours[0], "last": 60 * hours[-1] + 60, "day": day.date.toordinal()},
    )


def _lost_kwh(day: Day, column: int, shaded: np.ndarray) -> float:
    during = (
        np.isin(_hours(day), _SOLAR_HOURS[shaded])
        & day.producing[:, column]
        & ~day.unlit[:, column]
    )
    return max(float(kwh((day.expected - day.power)[during, column])), 0.0)


def _weights(day: Day, column: int) -> np.ndarray:
    """Each hour's share of a clear day's energy."""
    clear = day.readings.values("clear_light")[:, column]
    return clear @ (_hours(day)[:, None] == _SOLAR_HOURS) / clear.sum()


def _hours(day: Day) -> np.ndarray:
    """For each interval, the whole hours from solar noon. A coarse sample is not split."""
    into_day = np.arange(len(day.elevation))
    middle = into_day - into_day % day.slots_per_sample + day.slots_per_sample / 2
    return np.floor((middle - day.elevation.argmax() - 0.5) / 4)
