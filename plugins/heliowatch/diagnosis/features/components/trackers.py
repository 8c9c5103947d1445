"""Tracker rows that do not follow the sun: by their angles, or by the shape of the day."""

from typing import Literal, NamedTuple

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only
from heliowatch.domain.components import Component
from heliowatch.domain.site import Tracker
from heliowatch.expectation.reference.series import DULL, SUNNY, Reference
from heliowatch.physics.power import rated_power
from heliowatch.physics.sun import on_rows, tracker_angles
from heliowatch.util.robust import divide, median, quantile, spread

_OFF_DEGREES, _STILL_DEGREES = 6, 3
_LEAST_INTERVALS, _OFF_SHARE = 6, 0.25
_RISEN = 12
"""Degrees of the sun's elevation. Lower down, slopes and backtracking let healthy rows differ."""
_ANGLES = np.arange(-60, 61, 5)
_LEAST_SUNSHINE, _CLOUDLESS = 0.45, 0.02
_NEARLY = 0.95
_HAZE = np.linspace(0, 0.3, 16)
"""Optical depths beyond that of the usual clear sky."""
_STOW_LOSS, _CLOSER, _GUST_INTERVALS = 0.08, 3, 8


class Row(NamedTuple):
    component: Component
    state: Literal["following", "stalled", "offset", "late"]
    degrees: float
    """Where it stands if it has stalled, and else how far it is off."""
    kept: np.ndarray
    """For each interval, its irradiance against that of a row that follows."""


class Stall(NamedTuple):
    """The stall that best explains the shape of an inverter's day."""

    degrees: float
    rows: float
    """The share of its rows."""
    lost_kwh: float
    misfit: float
    """What it leaves unexplained, over what an even loss, haze or a wrong clock would leave."""


class Angles(NamedTuple):
    rows: dict[int, list[Row]]
    """By the inverter's column, those that reported for long enough."""
    stowed: np.ndarray
    """The intervals in which most of the plant's rows stood away from the sun's path together."""
    stowed_kept: np.ndarray


def by_angles(day: Day) -> Angles | None:
    listed, signals = day.components("tracker"), day.context.components
    if not listed or "tracker_angle" not in signals:
        return None
    places, columns = (
        [at for at, _ in listed],
        [day.ids.index(one.parent or "") for _, one in listed],
    )
    angles, tracker = signals["tracker_angle"][:, places], _tracker(day, columns[0])
    ideal = tracker_angles(tracker, day.readings.sun)
    unshaded = tracker_angles(tracker.model_copy(update={"backtrack": False}), day.readings.sun)
    plain = (day.elevation > _RISEN) & (np.abs(ideal - unshaded) < 1)
    common = median(angles, axis=1) if len(places) >= limit.FEW else ideal
    targets = (
        signals["tracker_target"][:, places] if "tracker_target" in signals else np.nan * angles
    )
    # A target that stands still all day comes from a controller that has stopped with its row.
    targets = only(spread(targets[plain]) > _STILL_DEGREES, targets)
    due = np.where(np.isnan(targets), common[:, None], targets)
    off = only(plain[:, None], angles - due)
    known, far = (~np.isnan(off)).sum(axis=0), (np.abs(off) > _OFF_DEGREES).sum(axis=0)
    rows: dict[int, list[Row]] = {}
    for at in np.flatnonzero(known >= _LEAST_INTERVALS).tolist():
        row = Row(listed[at][1], "following", 0, np.ones(0))
        if far[at] >= max(_LEAST_INTERVALS, _OFF_SHARE * known[at]):
            kept = _kept(day, columns[at], angles[:, at, None], due[:, at, None])[:, 0]
            row = _named(row._replace(kept=kept), angles[:, at], off[:, at])
        rows.setdefault(columns[at], []).append(row)
    # A limit of rotation that differs from the configured one is no stow.
    stowed = plain & (np.abs(common - ideal) > np.maximum(2 * _OFF_DEGREES, np.abs(ideal) / 2))
    return Angles(rows, stowed, _kept(day, columns[0], common[:, None], ideal[:, None])[:, 0])


def by_shape(day: Day, column: int) -> Stall | None:
    """Against its references, or on a cloudless day against its own clear days."""
    power, healthy = day.power[:, column], _unclipped(day, column)
    counted = ~np.isnan(power + healthy) & (day.elevation > _RISEN / 2)
    counted &= ~np.any([share[:, column] for share in day.status.values()], axis=0)
    if counted.sum() < limit.MOST * (day.elevation > _RISEN).sum() or not day.running[column]:
        return None
    if (
        not np.average(_sunshine(day, column)[counted], weights=day.elevation[counted])
        > _LEAST_SUNSHINE
    ):
        return None
    clipping = day.readings.values("clipping_power")[counted, column, None]
    ideal = tracker_angles(_tracker(day, column), day.readings.sun)[:, None]
    change = (_kept(day, column, _ANGLES + 0 * ideal, ideal) - 1)[counted]
    power, healthy = power[counted, None], healthy[counted, None]
    free = power < _NEARLY * clipping
    rows = np.nan_to_num(
        divide(
            (free * (power - healthy) * healthy * change).sum(0),
            (free * (healthy * change) ** 2).sum(0),
        )
    ).clip(0, 1)
    stalled, following = (np.minimum(healthy * one, clipping) for one in (1 + rows * change, 1))
    misfits = np.abs(power - stalled).mean(axis=0)
    best = int(misfits.argmin())
    aligned = day.expected[counted, column, None]
    # Haze dims the low sun much as flat rows would, unless a reference shares it.
    depth = _HAZE if (day.reference[counted, column] >= Reference.CLEAR_SKY).any() else 0
    dimmed = healthy * np.exp(-depth / np.sin(np.radians(day.elevation[counted, None])))
    scale = divide((free * power).sum(), (free * dimmed).sum(axis=0))
    others = np.hstack(
        [np.minimum(scale * dimmed, clipping), divide(aligned * power.sum(), aligned.sum())]
    )
    even = np.fmin.reduce(np.abs(power - others).mean(axis=0))
    lost = float(kwh(following[:, 0] - power[:, 0]))
    return Stall(float(_ANGLES[best]), float(rows[best]), lost, float(divide(misfits[best], even)))


def stowed_by_shape(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """The intervals in which most arrays produced as flat ones would, and what that keeps."""
    columns = np.flatnonzero(day.readings.values("on_tracker")[0])
    ideal = tracker_angles(_tracker(day, columns[0]), day.readings.sun)[:, None]
    kept = _kept(day, columns[0], 0 * ideal, ideal)
    healthy, power = day.model_power[:, columns], day.power[:, columns]
    flat = np.minimum(kept * _from_irradiance(day)[:, columns], healthy)
    like_flat = (np.abs(power - flat) < np.abs(power - healthy) / _CLOSER) & (
        flat < (1 - _STOW_LOSS) * healthy
    )
    shown = (like_flat.mean(axis=1) >= limit.MOST) & (day.elevation > _RISEN)
    return shown, np.nan_to_num(median(divide(power, healthy), axis=1), nan=1)


def gusts(day: Day) -> np.ndarray:
    """The highest wind speed of the last two hours, for which trackers stay stowed."""
    wind = day.readings.values("wind_speed")[:, 0]
    return np.fmax.reduce([np.roll(wind, back) for back in range(_GUST_INTERVALS)])


def _named(row: Row, angles: np.ndarray, off: np.ndarray) -> Row:
    far = np.abs(off) > _OFF_DEGREES
    if quantile(np.abs(angles[far] - median(angles[far])), limit.MOST) < _STILL_DEGREES:
        return row._replace(state="stalled", degrees=float(median(angles[far])))
    if spread(off) < _STILL_DEGREES:
        return row._replace(state="offset", degrees=float(median(off)))
    return row._replace(state="late", degrees=float(median(np.abs(off[far]))))


def _tracker(day: Day, column: int) -> Tracker:
    return day.plant.inverters[column].tracker or Tracker()


def _sunshine(day: Day, column: int) -> np.ndarray:
    """For each interval, the share of a clear sky's direct irradiance; 1 where nothing tells."""
    clearness = divide(day.irradiance, day.readings.values("clear_irradiance"))[:, column]
    direct = np.minimum(clearness, SUNNY * (clearness - DULL) / (SUNNY - DULL))
    return np.nan_to_num(divide(direct, clearness), nan=1).clip(0, 1)


def _kept(day: Day, column: int, angles: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Intervals by columns of `angles`. The angle matters in sunshine, and hardly under cloud."""
    tracker = _tracker(day, column)
    clear = divide(*(on_rows(tracker, day.readings.sun, one) for one in (angles, due)))
    return 1 + _sunshine(day, column)[:, None] * (np.nan_to_num(clear, nan=1) - 1)


def _from_irradiance(day: Day) -> np.ndarray:
    """Its healthy power with nothing clipped."""
    values = day.readings.values
    rated = rated_power(day.plant, day.irradiance, values("temp_cell"), day.ratings)
    clipped = np.fmax(values("usual_yield") * rated, day.model_power)
    return np.where(values("clipped"), clipped, day.model_power)


def _unclipped(day: Day, column: int) -> np.ndarray:
    """The expected power before it is aligned with a clock, which a stall would pass for."""
    values, outlook = day.readings.values, day.outlook
    expected = day.scaled(values("expected_power"), outlook.correction + outlook.level)[:, column]
    if day.unreferenced[day.bright[:, column], column].any():
        steps = np.abs(np.diff(day.power[day.elevation > _RISEN, column], 2)) / day.ratings[column]
        return only(np.array(quantile(steps, _NEARLY) < _CLOUDLESS), day.envelope[:, column])
    clips = expected > _NEARLY * values("clipping_power")[:, column]
    return np.where(clips, np.fmax(expected, _from_irradiance(day)[:, column]), expected)
