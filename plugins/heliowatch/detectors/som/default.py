"""The default form: one map for a plant, of all its inverters' signals less load and weather.

A day is off the map when its samples lie far from their cells, in one signal or in all together.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts, trend
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.days import MIN_INTERVALS
from heliowatch.detectors.labels import fault_labels
from heliowatch.detectors.som import features, kpi, lattice, prepare
from heliowatch.detectors.som.calibration import calibrate
from heliowatch.detectors.som.features import ARRAY, FROM_EXPECTATION
from heliowatch.detectors.trend import TREND_DAYS
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.util.robust import median, quantile, spread

POWER = 0
COLUMNS = ("limit_3_sigma", "limit_5_sigma", "quantisation_error", "departure", "anomaly")

MIN_DAYS = 10
MIN_DAYS_TO_WARN = 14
DAYS_FOR_A_SIGNAL = 21
"""A new signal puts a new map to use, so it waits until its limits can be learned."""
FULL_DAY = 36
"""Intervals of daylight out of shade."""
MAX_SAMPLES = 6000
# The next three are in standard deviations of a healthy interval.
OUTLIER_LIMIT = 3.0
FURTHEST = 8.0
HOUR_LIMIT = 15.0
DAY_SIGMAS, OVER_WORST = 5.0, 1.25
"""A day's limit: so many times the healthy days' noise, and clear of the worst of them."""
STRICT = 5 / 3
"""The paper's second limit, 5σ, over its first."""
_QUARTILE = 0.6745
"""Of a normal distribution, in standard deviations."""


class SomKpi:
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        labels, classes = fault_labels(readings, history.entries)
        # History may hold outages that nobody recorded.
        nominal = history.healthy_slots() & (labels == 0) & (readings.values("power_ac") > 0)
        names = features.measured(readings, DAYS_FOR_A_SIGNAL)
        needed = features.needed_intervals(readings)
        readings, labels, nominal = readings.only(needed), labels[needed], nominal[needed]
        lines = features.fit_lines(readings, names, nominal)
        detrended, trends = _detrended_history(
            readings, features.residuals(readings, names, lines), nominal
        )
        usable = ~np.isnan(detrended).all(axis=2)
        nominal &= usable
        trained_days = readings.day_sums(nominal) >= MIN_INTERVALS
        enough = trained_days.sum(axis=0) >= MIN_DAYS
        nominal &= enough

        scale = np.maximum(
            spread(np.where(nominal[..., None], detrended, np.nan)), _least(names, "least_scale")
        )
        samples = detrended / scale
        clean = nominal & ~(np.abs(samples) > OUTLIER_LIMIT).any(axis=2)
        if clean.sum() < MIN_DAYS * MIN_INTERVALS / 2:
            return Model(names)
        chosen = parts.at_most(MAX_SAMPLES, samples[clean], seed)
        used = (~np.isnan(chosen)).any(axis=0)
        arrays = {
            "used": used,
            "scale": scale[enough],
            "trend": trends[-1, enough],
            "lines": lines[enough],
        }
        arrays["prototypes"] = prepare.prototypes(chosen[:, used], seed)
        chosen = prepare.impute(chosen[:, used], arrays["prototypes"])
        arrays["weights"] = lattice.train_batch(chosen, seed).astype(np.float32)

        faulty = usable & (labels > 0) & enough
        cell, miss = _map(arrays, np.where((nominal | faulty)[..., None], samples, np.nan))
        arrays |= calibrate(cell[clean].astype(int), cell[faulty].astype(int), labels[faulty])
        daily_cells = readings.by_day(np.where(nominal, cell, np.nan)).swapaxes(1, 2)
        arrays["limits"] = kpi.control_limits(_kpi(arrays, daily_cells[trained_days & enough]))
        miss[~nominal] = np.nan
        each_day = _day_miss(readings.by_day(miss, width=1).swapaxes(0, 1)).swapaxes(0, 1)
        arrays["day_limits"] = _day_limits(each_day)[enough]
        return Model(names, parts.named(readings.plant, enough), {"classes": classes}, arrays)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        names, plant = list(model.features or FROM_EXPECTATION), readings.plant
        each = [f"{name}_{what}" for what in ("shift", "departure") for name in names]
        daily = days.blank(readings, [*COLUMNS, *each])
        residuals, noise = _residuals(model, readings), trend.noisiness(readings)[..., None]
        cell = np.full(residuals.shape[:2], np.nan)
        remembered = ["departure", "flag", "kpi", *(f"{name}_offset" for name in names)]
        known, rows = days.calendar(readings, past, remembered, TREND_DAYS)
        departure, flag, kpis, offsets = known[..., 0], known[..., 1], known[..., 2], known[..., 3:]
        offsets[rows] = trend.offsets(readings, residuals)
        if model.inverters:
            scale, own = _scale(model, readings) * noise, ~np.isin(names, list(ARRAY))
            trained = parts.per_inverter(model, plant, "trend", np.zeros(len(names)))
            limits = _limits(model, readings)
            daily["limit_3_sigma"][:], daily["limit_5_sigma"][:] = model.arrays["limits"]
            # In order, since a flagged day stays out of the later days' trend.
            for day, (row, intervals) in enumerate(
                zip(rows, days.day_slices(readings), strict=True)
            ):
                before = slice(row - TREND_DAYS, row)
                usual = trend.trend_of(offsets[before], flag[before], trained)
                samples = (residuals[intervals] - usual) / scale[intervals]
                cell[intervals], miss = _map(model.arrays, samples)
                kpis[row] = _kpi(model.arrays, cell[intervals].T)
                daily["quantisation_error"][day] = median(
                    np.sqrt(np.nansum(miss**2, axis=2)) + 0 * cell[intervals]
                )
                shift, far = _departures(names, residuals[intervals], usual, trained, miss, limits)
                for place, name in enumerate(names):
                    daily[f"{name}_shift"][day], daily[f"{name}_departure"][day] = (
                        shift[:, place],
                        far[:, place],
                    )
                signals = np.fmax.reduce(np.abs(far[:, own]), axis=1)
                departure[row] = np.fmax(signals, -far[:, POWER])
                daily["anomaly"][day] = np.where(np.isnan(signals), np.nan, signals > 1)
                stopped = days.longest_run(samples[..., POWER] < -HOUR_LIMIT) >= 1 / INTERVAL_HOURS
                flag[row] = np.where(np.isnan(kpis[row]), np.nan, (departure[row] > 1) | stopped)
        level = _warning_level(departure[rows], departure[rows - 1])
        daily |= {"departure": departure[rows]}
        daily = {"flag": flag[rows], "kpi": kpis[rows], "warning_level": level, **daily}
        short = readings.values("expected_power") - readings.values("power_ac")
        daily["lost_kwh"] = np.where(
            np.isnan(flag[rows]), np.nan, readings.day_sums(short).clip(0) * INTERVAL_HOURS
        )
        daily |= dict(zip(remembered[3:], np.moveaxis(offsets[rows], 2, 0), strict=True))
        return Scores(days.daily_frame(readings, **daily), {"cell": cell})

    def error(self, model: Model, recent: History) -> float:
        # A map of 1.0.0 knows four signals, so its error would always be the smaller.
        if "lines" not in model.arrays:
            return np.nan
        readings, healthy, scale = (
            recent.readings,
            recent.healthy_slots(),
            _scale(model, recent.readings),
        )
        miss = _map(
            model.arrays,
            _detrended_history(readings, _residuals(model, readings), healthy)[0] / scale,
        )[1]
        # In fixed units, since a map with a wider scale would otherwise always seem to fit better.
        fixed = np.abs(miss) * scale / np.maximum(_least(model.features, "least_scale"), scale / 10)
        return parts.mean_of(fixed[healthy].ravel())


def _least(names: Sequence[str], what: str) -> np.ndarray:
    return np.array([getattr(features.feature(name), what) for name in names])


def _residuals(model: Model, readings: Readings) -> np.ndarray:
    """An inverter that the model does not know has only the residuals of the expectation."""
    names = model.features or FROM_EXPECTATION
    unknown = np.full((len(names), features.TERMS), np.nan)
    lines = parts.per_inverter(model, readings.plant, "lines", unknown)
    return features.residuals(readings, names, lines)


def _detrended_history(
    readings: Readings, residuals: np.ndarray, healthy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals less their trend and over their interval's noisiness; and each day's trend."""
    offsets = trend.offsets(readings, np.where(healthy[..., None], residuals, np.nan))
    trends = trend.trends_in_history(readings, offsets)
    detrended = residuals - trends[readings.day_numbers]
    return detrended / trend.noisiness(readings)[..., None], trends


def _scale(model: Model, readings: Readings) -> np.ndarray:
    """Inverters by features. One that the model does not know is as noisy as the middle one."""
    return parts.per_inverter(model, readings.plant, "scale", median(model.arrays["scale"]))


def _map(arrays: Mapping[str, np.ndarray], samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's cell, and how it differs from that cell in each feature; NaN if unknown."""
    used = arrays["used"].astype(bool)
    usable = ~np.isnan(samples[..., used]).all(axis=-1)
    cell, miss = np.full(usable.shape, np.nan), np.full(samples.shape, np.nan)
    known = samples[usable][:, used].clip(-FURTHEST, FURTHEST)
    cell[usable] = units = lattice.best_units(
        prepare.impute(known, arrays["prototypes"]), arrays["weights"]
    )
    miss[usable[..., None] & used] = (known - arrays["weights"][units]).ravel()
    return cell, miss


def _day_miss(miss: np.ndarray) -> np.ndarray:
    """A day's mean miss upwards, downwards and either way: three by inverters by features."""
    gaps = np.isnan(miss)
    count, known = len(miss) - gaps.sum(axis=0), np.where(gaps, 0, miss)
    signed = known.sum(axis=0)
    sums = np.array([signed, -signed, np.abs(known).sum(axis=0)])
    return sums / np.where(count >= MIN_INTERVALS, count, np.nan)


def _day_limits(healthy: np.ndarray) -> np.ndarray:
    """Inverters by three by features, from the `_day_miss` of each healthy day.

    Each side has its own, since shade often lowers a healthy DC voltage and never raises it.
    """
    usual = median(healthy)
    noise = (quantile(healthy, 0.75) - usual) / _QUARTILE
    limits = np.maximum(usual.clip(0) + DAY_SIGMAS * noise, OVER_WORST * quantile(healthy, 0.99))
    count = (~np.isnan(healthy)).sum(axis=0)
    # A few weeks have not shown how far the weather can move a signal.
    limits = np.where(count >= MIN_DAYS_TO_WARN, limits * (1 + 15 / count.clip(1)), np.nan)
    return limits.clip(0.5, FURTHEST / 2).swapaxes(0, 1)


def _limits(model: Model, readings: Readings) -> np.ndarray:
    """As `_day_limits`. Without limits of its own, an inverter is judged on power."""
    unknown = np.full((3, len(model.features)), np.nan)
    limits = parts.per_inverter(model, readings.plant, "day_limits", unknown)
    limits[:, :2, POWER] = np.nan_to_num(limits[:, :2, POWER], nan=1.0)
    return limits


def _departures(
    names: Sequence[str],
    residuals: np.ndarray,
    usual: np.ndarray,
    trained: np.ndarray,
    miss: np.ndarray,
    limits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Inverters by features: how far each signal moved, and that as a multiple of its limit.

    It must be off the map, matter in its own unit, and have left its trend and the training's.
    """
    misses = _day_miss(miss)
    side = np.sign(misses[0])
    # What shows only under load, or for some hours, is in the day's outer third.
    shift, since_training = (
        side * quantile(side * (residuals - level), 0.7) for level in (usual, trained)
    )
    matters = np.minimum(side * shift, side * since_training).clip(0) / np.maximum(
        _least(names, "least_shift"), 1e-9
    )
    off_the_map = np.fmax.reduce(misses / limits.swapaxes(0, 1))
    matters[side * [features.harmless_side(name) for name in names] > 0] = 0
    # Falling back from a spell above expectation is no loss.
    matters[:, POWER] = np.minimum(
        matters[:, POWER],
        -median(residuals[..., POWER]).clip(max=0) / ARRAY["power_ratio"].least_shift,
    )
    return shift, side * np.minimum(off_the_map, matters)


def _warning_level(departure: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The paper's: 1 beyond the first limit and 3 beyond the second, plus 1 from the second day."""
    level = np.select(
        [departure > STRICT, departure > 1], [3 + (before > STRICT), 1 + (before > 1)]
    )
    return np.where(np.isnan(departure), np.nan, level)


def _kpi(arrays: Mapping[str, np.ndarray], cells: np.ndarray) -> np.ndarray:
    """One value for each row of `cells`, which holds an inverter-day."""
    group, interval = np.nonzero(~np.isnan(cells))
    counts = kpi.hits(cells[group, interval].astype(int), group, len(cells))
    samples = counts.sum(axis=1)
    value = kpi.for_full_day(kpi.occupancy_kpi(counts, arrays["occupancy"]), samples, FULL_DAY)
    return np.where(samples >= MIN_INTERVALS, value, np.nan)
