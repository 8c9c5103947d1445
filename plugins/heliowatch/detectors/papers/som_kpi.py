"""The SOM KPI as printed: a map for each inverter, on its measured signals, day and night."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, measured, parts
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.labels import fault_labels
from heliowatch.detectors.papers import som_inputs
from heliowatch.detectors.papers.som_inputs import POWER, SIGNALS
from heliowatch.detectors.parts import Part
from heliowatch.detectors.som import kpi, lattice, prepare
from heliowatch.detectors.som.calibration import calibrate
from heliowatch.detectors.trend import TREND_DAYS
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL_HOURS, Readings

MEANS = [f"{name}_mean" for name in SIGNALS]
COLUMNS = (
    "flag",
    "kpi",
    "limit_3_sigma",
    "limit_5_sigma",
    "warning_level",
    "quantisation_error",
    "lost_kwh",
)

MIN_DAYS = 14
OUTLIER_LIMIT = 0.5
ITERATIONS = 8000
FULL_DAY = 96
_MIN_KNOWN = 0.2
"""A signal that fewer of the samples have is left off the map."""


class PublishedSomKpi:
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        labels, classes = fault_labels(readings, history.entries)
        nominal, irradiance = history.healthy_slots() & (labels == 0), measured.irradiance(readings)
        fitted = {
            inverter: _fit(readings, n, irradiance[:, n], nominal[:, n], labels[:, n], seed)
            for n, inverter in enumerate(readings.plant.inverter_ids)
        }
        return parts.join(SIGNALS, fitted, classes=classes)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        daily = days.blank(readings, [*COLUMNS, *MEANS])
        known, rows = days.calendar(readings, past, ["kpi", *MEANS], TREND_DAYS)
        irradiance = measured.irradiance(readings)
        cell = np.full(irradiance.shape, np.nan)
        for column, part in parts.each(model, readings.plant):
            values = som_inputs.cleaned(readings, column)
            known[rows, column, 1:] = readings.day_means(values)
            trend = som_inputs.trend_before(known[:, column, 1:], rows, part["last_trend"])
            samples = som_inputs.standardised(
                part, som_inputs.detrended(readings, part, values, trend)
            )
            for day, intervals in enumerate(days.day_slices(readings)):
                mapped = intervals.start + np.flatnonzero(~np.isnan(values[intervals, POWER]))
                if len(mapped):
                    filled = prepare.impute(samples[mapped], part["prototypes"])
                    cell[mapped, column] = units = lattice.best_units(filled, part["weights"])
                    distance = np.linalg.norm(filled - part["weights"][units], axis=1)
                    daily["quantisation_error"][day, column] = distance.mean()
            known[rows, column, 0] = _daily_kpi(readings, cell[:, column], part["occupancy"])
            daily["limit_3_sigma"][:, column], daily["limit_5_sigma"][:, column] = part["limits"]
            ideal = np.polyval(part["power_line"], irradiance[:, column]).clip(0)
            lost = readings.day_means(ideal - values[:, POWER]) * FULL_DAY * INTERVAL_HOURS
            daily["lost_kwh"][:, column] = lost.clip(0)
        daily |= dict(zip(["kpi", *MEANS], np.moveaxis(known[rows], 2, 0), strict=True))
        daily["warning_level"] = kpi.warning_level(
            daily["kpi"], known[rows - 1, :, 0], daily["limit_3_sigma"], daily["limit_5_sigma"]
        )
        daily["flag"] = np.sign(daily["warning_level"])
        return Scores(days.daily_frame(readings, **daily), {"cell": cell})

    def error(self, model: Model, recent: History) -> float:
        readings, errors = recent.readings, []
        for column, part in parts.each(model, readings.plant):
            values = som_inputs.cleaned(readings, column)
            values[~recent.healthy_slots()[:, column]] = np.nan
            samples = som_inputs.standardised(
                part, som_inputs.detrended_history(readings, part, values)[0]
            )
            filled = prepare.impute(samples[~np.isnan(values[:, POWER])], part["prototypes"])
            mapped = part["weights"][lattice.best_units(filled, part["weights"])]
            errors.append(prepare.relative_error(filled, mapped))
        return parts.mean_of(errors)


def _fit(
    readings: Readings,
    column: int,
    irradiance: np.ndarray,
    nominal: np.ndarray,
    labels: np.ndarray,
    seed: int,
) -> Part | None:
    values = som_inputs.cleaned(readings, column)
    usable = ~np.isnan(values[:, POWER])
    nominal = nominal & usable
    if len(np.unique(readings.day[nominal])) < MIN_DAYS:
        return None
    part = {
        "power_line": measured.fit_line(irradiance[nominal], values[nominal, POWER]),
        "module_line": som_inputs.module_line(values[nominal], irradiance[nominal]),
    }
    line, rating = (
        np.polyval(part["power_line"], irradiance),
        readings.plant.inverters[column].dc_kw,
    )
    clean = nominal & ~prepare.off_the_line(values[:, POWER], line, rating, OUTLIER_LIMIT)

    detrended, part["last_trend"] = som_inputs.detrended_history(readings, part, values, nominal)
    table = pd.DataFrame(detrended[clean])
    part["centre"], part["scale"] = table.mean().to_numpy(), table.std().to_numpy()
    part["used"] = (table.notna().mean().to_numpy() > _MIN_KNOWN) & (part["scale"] > 1e-9)
    if not part["used"][POWER]:
        return None
    samples = som_inputs.standardised(part, detrended)
    part["prototypes"] = prepare.prototypes(samples[clean], seed)
    samples[usable] = prepare.impute(samples[usable], part["prototypes"])
    part["weights"] = lattice.train_sequential(samples[clean], seed, ITERATIONS)

    units = np.zeros(len(samples), int)
    units[usable] = lattice.best_units(samples[usable], part["weights"])
    faulty = usable & (labels > 0)
    part |= calibrate(units[clean], units[faulty], labels[faulty])
    trained = _daily_kpi(readings, np.where(nominal, units, np.nan), part["occupancy"])
    if np.isfinite(trained).sum() < MIN_DAYS:
        return None
    return part | {"limits": kpi.control_limits(trained)}


def _daily_kpi(readings: Readings, cell: np.ndarray, occupancy: np.ndarray) -> np.ndarray:
    mapped = ~np.isnan(cell)
    day = readings.day_numbers[mapped]
    counts = kpi.hits(cell[mapped].astype(int), day, len(readings.days))
    return kpi.for_full_day(kpi.occupancy_kpi(counts, occupancy), counts.sum(axis=1), FULL_DAY)
