"""A day's intervals boiled down to a few figures for each inverter, sensor and the plant."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from heliowatch.diagnosis import thresholds as limit
from heliowatch.diagnosis.features import sensors, strings
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.intervals import kwh, only, or_zero, with_edges
from heliowatch.diagnosis.features.over_days import shade
from heliowatch.diagnosis.features.over_days.past import Past
from heliowatch.diagnosis.features.within_day import dips, levels, signals
from heliowatch.diagnosis.features.within_day.short_stops import ShortStops
from heliowatch.domain.incidents import PLANT
from heliowatch.expectation.reference.peers import consensus
from heliowatch.expectation.reference.series import Reference
from heliowatch.util.robust import divide, log, median, quantile

Row = dict[str, float]
_FEW_DAYS = 20
"""With fewer days learned, a model has not met every kind of weather."""
_CLEAN_RANK, _FURTHEST_PEER = 0.6, 0.06
_HIGH_SUN = 10


@dataclass(frozen=True)
class Figures:
    devices: dict[str, Row]
    """Of the inverters, and of `PLANT`."""
    sensors: dict[str, Row]
    live_inputs: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Scope:
    """Which intervals count, and which devices may serve as a reference for the others."""

    free: np.ndarray
    """Intervals by inverters that show the array: it was not stopped, limited or covered."""
    healthy: np.ndarray
    cool: np.ndarray
    reshaped: np.ndarray
    steps: np.ndarray
    """The size of each inverter's known sudden losses."""
    sensors: Collection[str]
    biased: Collection[str]


def measure(
    day: Day,
    pasts: Sequence[Past],
    plant: Past,
    scope: Scope,
    own_dips: Sequence[dips.Dip | None],
    brief: ShortStops,
) -> Figures:
    """`pasts` and `plant` are the earlier figures, as they were measured."""
    free = scope.free & ~(day.readings.values("stopped_share") > 0)
    free &= ~with_edges(brief.starts & day.off)
    usable, peers = free & day.judged, _peers(day, scope.healthy)
    residual = only(usable, day.residual)
    by_sensor, error = levels.level(day, only(day.reference == Reference.OWN_SENSOR, residual))
    table = levels.against_envelope(day)
    seen = {
        "power": by_sensor + np.clip(-by_sensor, 0, scope.steps),
        "error": error + 0 * by_sensor,
        "envelope": table["envelope"] + scope.steps,
        "uneven": levels.unevenness(residual),
    }
    of_sensors, offset = {}, np.zeros(len(day.ids))
    for sensor in sensors.sensors_of(day, scope.sensors):
        of_sensors[sensor.name] = row = sensors.measure(day, sensor, seen, peers)
        if sensor.name in scope.biased or row["trouble"] >= sensors.Trouble.ELSEWHERE:
            # One inverter cannot be both the measure of its sensor and measured by it.
            offset[sensor.serves] = row["power"] if sensor.serves.sum() > 1 else np.nan
    table["by_sensor"] = only(offset == 0, by_sensor)
    table |= levels.against_predictors(day, pasts, free, np.isnan(offset), table["roughness"])
    if day.has("voltage_dc", "current_dc", "power_dc"):
        table |= signals.electrical(day, usable, peers)
    if day.has("temp_inverter"):
        # One that produces too little also runs cool, which only several others can outvote.
        table |= signals.heat(day, scope.cool & (peers | (len(day.ids) > limit.FEW)))
    table |= signals.specific_yield(day, usable, peers, offset)
    table |= (
        shade.measure(day, own_dips, scope.reshaped)
        | _references(day, usable, peers)
        | _energies(day)
    )
    clipped = day.readings.values("clipped") & day.producing
    table |= {
        "held": 1 - divide(kwh((free | clipped) * day.power), kwh(day.producing * day.power)),
        "short_stops": brief.starts.sum(axis=0),
        "short_stop_kwh": brief.lost_kwh,
        "anomaly": day.score("som_kpi", "anomaly"),
    }
    rows, by_inverter = {}, np.array(list(table.values()), float).T.tolist()
    for column in np.flatnonzero(day.in_service).tolist():
        row = dict(zip(table, by_inverter[column], strict=True)) | dips.figures(own_dips[column])
        rows[day.ids[column]] = row | strings.measure(day, usable, column)
    rows[PLANT] = {"energy": float(day.energy.sum()) if day.reporting.any() else np.nan}
    rows[PLANT] |= _plant(day, pasts, table | seen, residual, scope.steps == 0)
    if "power" in rows[PLANT]:
        rows[PLANT]["unrevised"] = rows[PLANT]["power"] + levels.revision(plant)
    return Figures(rows, of_sensors)


def misses(day: Day) -> dict[str, float]:
    """By inverter, how many errors its energy was from the expected: the interval's record."""
    measured = ~np.isnan(day.power) & ~day.unreferenced
    expected = kwh(measured * day.expected)
    off = log(divide(kwh(measured * day.power), expected)) / day.outlook.prior_error
    # A day under one kWh per rated kW says little of the others.
    return day.by_inverter(off, day.running & (expected > day.ratings))


def _peers(day: Day, healthy: np.ndarray) -> np.ndarray:
    """The inverters whose DC side and temperature serve as a reference for the others."""
    newcomers = day.days_learned < min(_FEW_DAYS, day.days_learned.max() / 2)
    peers, usual = healthy & day.in_service & ~newcomers, day.outlook.usual
    if peers.sum() <= limit.FEW:
        return peers
    return peers & (np.abs(usual - quantile(usual[peers], _CLEAN_RANK)) < _FURTHEST_PEER)


def _references(day: Day, usable: np.ndarray, peers: np.ndarray) -> dict[str, np.ndarray]:
    others = consensus(day.readings, only(usable & peers, day.residual)).voices
    by_day = median(only(day.elevation[:, None] > _HIGH_SUN, day.reference))
    return {
        "peers": or_zero(median(only(usable, others))),
        "reference": np.where(usable.any(axis=0), median(only(usable, day.reference)), by_day),
    }


def _energies(day: Day) -> dict[str, np.ndarray]:
    counter = day.readings.values("energy_counter")
    intervals = np.arange(len(counter))[:, None]
    latest = np.where(counter > 0, intervals, -1).max(axis=0)
    return {
        "energy": only(day.reporting, day.energy),
        "counter": counter[latest, np.arange(len(latest))],
        "missed_kwh": kwh((intervals > latest) * day.missed),
    }


def _plant(
    day: Day,
    pasts: Sequence[Past],
    table: dict[str, np.ndarray],
    residual: np.ndarray,
    healthy: np.ndarray,
) -> Row:
    """What most inverters have in common against their sensors."""
    by_sensor = table["by_sensor"]
    counted = ~np.isnan(by_sensor) & healthy
    if len(day.ids) == 1 or not counted.any():
        return {}
    # One of the better ones: a loss that only some have is not the plant's.
    rank = int(limit.MOST * counted.sum())
    # What one of them has lately lost against the others is its own.
    lately = np.array([median(past["by_sensor"][-limit.WEEK :]) for past in pasts])
    behind = or_zero(lately - quantile(lately[counted], limit.MOST)).clip(-_FURTHEST_PEER, 0)
    power = np.sort((by_sensor - behind)[counted])[rank]
    shared = ("error", "uneven", "envelope", "roughness", "clearness", "noon", "held")
    return {name: float(median(table[name][counted])) for name in shared} | {
        "power": power,
        "absolute": power,
        "by_sensor": power,
        "standing": np.sort(table["alone"][counted])[rank],
        "reference": Reference.OWN_SENSOR,
        "diffuse": float(median(levels.diffuse(day, residual)[counted])),
        "inverters": float(counted.sum()),
    }
