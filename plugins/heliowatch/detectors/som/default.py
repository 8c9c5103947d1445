"""The default form: one map for a plant, of what its inverters did against what was expected."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from heliowatch.detectors import days, parts, trend
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.days import MIN_SLOTS
from heliowatch.detectors.labels import fault_labels
from heliowatch.detectors.som import kpi, lattice, prepare
from heliowatch.detectors.som.calibration import calibrate
from heliowatch.detectors.trend import TREND_DAYS
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import SLOT_HOURS, Readings
from heliowatch.util.robust import median, spread

FEATURES = ("power_ratio", "voltage_ratio", "current_ratio", "temp_excess")
POWER, HEAT = 0, 3
HEALTHY = np.array([1.0, 1.0, 1.0, 0.0])
LEAST_SCALE = np.array([0.008, 0.006, 0.008, 0.8])
"""Smaller changes than these mean nothing, however quiet the training was."""
OFFSETS = [f"{name}_offset" for name in FEATURES]
COLUMNS = ("limit_3_sigma", "limit_5_sigma", "quantisation_error")

MIN_DAYS = 10
FULL_DAY = 36
"""Slots of daylight out of shade."""
MAX_SAMPLES = 8000
# The rest are in standard deviations of a healthy slot.
OUTLIER_LIMIT = 2.5
ERROR_LIMIT = 1.0
LOSS_LIMIT, HEAT_LIMIT = 2.0, 3.5
HOUR_LIMIT = 15.0


class SomKpi:
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        labels, classes = fault_labels(readings, history.entries)
        # History may hold outages that nobody recorded.
        nominal = history.healthy_slots() & (labels == 0) & (readings.values("power_ac") > 0)
        detrended, trends = _detrended_history(readings, nominal)
        usable = ~np.isnan(detrended[..., POWER])
        nominal &= usable
        trained_days = days.day_sums(readings, nominal) >= MIN_SLOTS
        enough = trained_days.sum(axis=0) >= MIN_DAYS
        nominal &= enough

        scale = np.maximum(spread(np.where(nominal[..., None], detrended, np.nan)), LEAST_SCALE)
        samples = detrended / scale
        clean = nominal & ~(np.abs(samples) > OUTLIER_LIMIT).any(axis=2)
        if clean.sum() < MIN_DAYS * MIN_SLOTS / 2:
            return Model(FEATURES)
        chosen = parts.at_most(MAX_SAMPLES, samples[clean], seed)
        used = (~np.isnan(chosen)).any(axis=0)
        arrays = {"used": used, "scale": scale[enough], "trend": trends[-1, enough]}
        arrays["prototypes"] = prepare.prototypes(chosen[:, used], seed)
        chosen = prepare.impute(chosen[:, used], arrays["prototypes"])
        arrays["weights"] = lattice.train_batch(chosen, seed).astype(np.float32)

        faulty = usable & (labels > 0) & enough
        cell = _map(arrays, np.where((nominal | faulty)[..., None], samples, np.nan))[0]
        arrays |= calibrate(cell[clean].astype(int), cell[faulty].astype(int), labels[faulty])
        daily_cells = days.by_day(readings, np.where(nominal, cell, np.nan)).swapaxes(1, 2)
        arrays["limits"] = kpi.control_limits(_kpi(arrays, daily_cells[trained_days & enough]))
        return Model(FEATURES, parts.named(readings.plant, enough), {"classes": classes}, arrays)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        daily = days.blank(readings, COLUMNS)
        residuals, noise = _residuals(readings), trend.noisiness(readings)[..., None]
        cell = np.full(residuals.shape[:2], np.nan)
        known, rows = days.calendar(readings, past, ["flag", "kpi", *OFFSETS], TREND_DAYS)
        flag, kpis, offsets = known[..., 0], known[..., 1], known[..., 2:]
        offsets[rows] = trend.offsets(readings, residuals)
        if model.inverters:
            scale = _scale(model, readings) * noise
            trained = parts.per_inverter(model, readings.plant, "trend", np.zeros(len(FEATURES)))
            daily["limit_3_sigma"][:], daily["limit_5_sigma"][:] = model.arrays["limits"]
            # In order, since a flagged day stays out of the later days' trend.
            for day, (row, slots) in enumerate(zip(rows, days.day_slices(readings), strict=True)):
                before = slice(row - TREND_DAYS, row)
                usual = trend.trend_of(offsets[before], flag[before], trained)
                samples = (residuals[slots] - usual) / scale[slots]
                cell[slots], miss = _map(model.arrays, samples)
                kpis[row] = _kpi(model.arrays, cell[slots].T)
                daily["quantisation_error"][day] = error = median(np.linalg.norm(miss, axis=2))
                off_the_map = (kpis[row] < daily["limit_3_sigma"][day]) | (error > ERROR_LIMIT)
                # Falling back from a spell above expectation is no loss.
                samples[..., POWER] += usual[:, POWER].clip(0) / scale[slots, :, POWER]
                flag[row] = np.where(np.isnan(kpis[row]), np.nan, _harmed(samples, off_the_map))
        level = kpi.warning_level(
            kpis[rows], kpis[rows - 1], daily["limit_3_sigma"], daily["limit_5_sigma"]
        )
        daily = {"flag": flag[rows], "kpi": kpis[rows], "warning_level": level, **daily}
        short = readings.values("expected_power") - readings.values("power_ac")
        lost = days.day_sums(readings, short).clip(0) * SLOT_HOURS
        daily["lost_kwh"] = np.where(np.isnan(level), np.nan, lost)
        daily |= dict(zip(OFFSETS, np.moveaxis(offsets[rows], 2, 0), strict=True))
        return Scores(days.daily_frame(readings, **daily), {"cell": cell})

    def error(self, model: Model, recent: History) -> float:
        if not model.inverters:
            return np.nan
        healthy, scale = recent.healthy_slots(), _scale(model, recent.readings)
        miss = _map(model.arrays, _detrended_history(recent.readings, healthy)[0] / scale)[1]
        # In fixed units, since a map with a wider scale would otherwise always seem to fit better.
        fixed = miss * np.nan_to_num(scale / LEAST_SCALE)[:, model.arrays["used"].astype(bool)]
        return parts.mean_of(np.linalg.norm(fixed, axis=2)[healthy])


def _residuals(readings: Readings) -> np.ndarray:
    """Slots by inverters by `FEATURES`; 0 is healthy."""
    residuals = np.stack([readings.values(name) for name in FEATURES], axis=-1) - HEALTHY
    residuals[np.isnan(residuals[..., POWER])] = np.nan
    return residuals


def _detrended_history(readings: Readings, healthy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals less their trend and over their slot's noisiness; and each day's trend."""
    residuals = _residuals(readings)
    offsets = trend.offsets(readings, np.where(healthy[..., None], residuals, np.nan))
    trends = trend.trends_in_history(readings, offsets)
    detrended = residuals - trends[days.day_numbers(readings)]
    return detrended / trend.noisiness(readings)[..., None], trends


def _scale(model: Model, readings: Readings) -> np.ndarray:
    """Inverters by features. One that the model does not know is as noisy as the middle one."""
    return parts.per_inverter(model, readings.plant, "scale", median(model.arrays["scale"]))


def _map(arrays: Mapping[str, np.ndarray], samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's cell, and how it differs from that cell in each feature of the map."""
    samples = samples[..., arrays["used"].astype(bool)]
    usable = ~np.isnan(samples[..., POWER])
    cell, miss = np.full(usable.shape, np.nan), np.full(samples.shape, np.nan)
    filled = prepare.impute(samples[usable], arrays["prototypes"])
    cell[usable] = units = lattice.best_units(filled, arrays["weights"])
    miss[usable] = np.nan_to_num(samples[usable] - arrays["weights"][units])
    return cell, miss


def _kpi(arrays: Mapping[str, np.ndarray], cells: np.ndarray) -> np.ndarray:
    """One value for each row of `cells`, which holds an inverter-day."""
    group, slot = np.nonzero(~np.isnan(cells))
    counts = kpi.hits(cells[group, slot].astype(int), group, len(cells))
    samples = counts.sum(axis=1)
    value = kpi.for_full_day(kpi.occupancy_kpi(counts, arrays["occupancy"]), samples, FULL_DAY)
    return np.where(samples >= MIN_SLOTS, value, np.nan)


def _harmed(samples: np.ndarray, off_the_map: np.ndarray) -> np.ndarray:
    """The day left the map towards less power or more heat, or an hour of it lay far outside."""
    middle = median(samples)
    lasting = (middle[:, POWER] < -LOSS_LIMIT) | (middle[:, HEAT] > HEAT_LIMIT)
    return (off_the_map & lasting) | (
        days.longest_run(samples[..., POWER] < -HOUR_LIMIT) >= 1 / SLOT_HOURS
    )
