"""The method as printed: a map for each inverter, on its measured signals, day and night."""

import numpy as np
import pandas as pd

from heliowatch.detectors import days, measured, parts
from heliowatch.detectors.contract import Scores
from heliowatch.detectors.labels import fault_labels
from heliowatch.detectors.parts import Part
from heliowatch.detectors.som import kpi, lattice, prepare
from heliowatch.detectors.som.calibration import calibrate
from heliowatch.learning import History, Model
from heliowatch.readings import SLOT_HOURS, Readings
from heliowatch.robust import divide

OWN = ("power_ac", "power_dc", "current_ac", "current_dc", "voltage_ac", "voltage_dc")
SIGNALS = (*OWN, "temp_inverter", "temp_module", "temp_air", "poa_global", "ghi")
POWER, MODULE, AIR = (SIGNALS.index(name) for name in ("power_ac", "temp_module", "temp_air"))
LIGHTS = [SIGNALS.index("poa_global"), SIGNALS.index("ghi")]
DARK_AT_NIGHT = [0, 1, 2, 3, *LIGHTS]
TRENDING = np.array([not name.startswith(("voltage", "temp_module")) for name in SIGNALS])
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

TREND_DAYS = 30
MIN_DAYS = 14
MIN_DAYLIGHT_KNOWN = 0.7
OUTLIER_LIMIT = 0.5
ITERATIONS = 8000
FULL_DAY = 96
KELVIN = 273.15


class PublishedSomKpi:
    memory_days = TREND_DAYS

    def fit(self, history: History, seed: int) -> Model:
        readings = history.readings
        labels, classes = fault_labels(readings, history.entries)
        nominal, light = history.healthy_slots() & (labels == 0), measured.irradiance(readings)
        fitted = {
            inverter: _fit(readings, n, light[:, n], nominal[:, n], labels[:, n], seed)
            for n, inverter in enumerate(readings.plant.inverter_ids)
        }
        return parts.join(SIGNALS, fitted, classes=classes)

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        daily = days.blank(readings, [*COLUMNS, *MEANS])
        known, rows = days.calendar(readings, past, ["kpi", *MEANS], TREND_DAYS)
        light = measured.irradiance(readings)
        cell = np.full(light.shape, np.nan)
        for column, part in parts.each(model, readings.plant):
            values = _signals(readings, column)
            known[rows, column, 1:] = days.day_means(readings, values)
            trend = _trend(known[:, column, 1:], rows, part["last_trend"])
            samples = _standardised(part, _detrended(readings, part, values, trend))
            for day, slots in enumerate(days.day_slices(readings)):
                mapped = slots.start + np.flatnonzero(~np.isnan(values[slots, POWER]))
                if len(mapped):
                    filled = prepare.impute(samples[mapped], part["prototypes"])
                    cell[mapped, column] = units = lattice.best_units(filled, part["weights"])
                    distance = np.linalg.norm(filled - part["weights"][units], axis=1)
                    daily["quantisation_error"][day, column] = distance.mean()
            known[rows, column, 0] = _daily_kpi(readings, cell[:, column], part["occupancy"])
            daily["limit_3_sigma"][:, column], daily["limit_5_sigma"][:, column] = part["limits"]
            ideal = np.polyval(part["power_line"], light[:, column]).clip(0)
            lost = days.day_means(readings, ideal - values[:, POWER]) * FULL_DAY * SLOT_HOURS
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
            values = _signals(readings, column)
            values[~recent.healthy_slots()[:, column]] = np.nan
            samples = _standardised(part, _detrended_history(readings, part, values)[0])
            filled = prepare.impute(samples[~np.isnan(values[:, POWER])], part["prototypes"])
            mapped = part["weights"][lattice.best_units(filled, part["weights"])]
            errors.append(prepare.relative_error(filled, mapped))
        return parts.mean_of(errors)


def _fit(
    readings: Readings,
    column: int,
    light: np.ndarray,
    nominal: np.ndarray,
    labels: np.ndarray,
    seed: int,
) -> Part | None:
    values = _signals(readings, column)
    usable = ~np.isnan(values[:, POWER])
    nominal = nominal & usable
    if len(np.unique(readings.day[nominal])) < MIN_DAYS:
        return None
    unheated = nominal & (light <= 100)
    part = {
        "power_line": measured.fit_line(light[nominal], values[nominal, POWER]),
        "module_line": measured.fit_line(*(values[unheated][:, [AIR, MODULE]].T + KELVIN)),
    }
    line, rating = np.polyval(part["power_line"], light), readings.plant.inverters[column].dc_kw
    clean = nominal & ~prepare.off_the_line(values[:, POWER], line, rating, OUTLIER_LIMIT)

    detrended, part["last_trend"] = _detrended_history(readings, part, values, nominal)
    table = pd.DataFrame(detrended[clean])
    part["centre"], part["scale"] = table.mean().to_numpy(), table.std().to_numpy()
    part["used"] = (table.notna().mean().to_numpy() > 0.2) & (part["scale"] > 1e-9)
    if not part["used"][POWER]:
        return None
    samples = _standardised(part, detrended)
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


def _signals(readings: Readings, column: int) -> np.ndarray:
    """Slots by `SIGNALS` for one inverter, without frozen values and sparse days."""
    values = np.column_stack([readings.values(name)[:, column] for name in SIGNALS])
    own, power = values[:, : len(OWN)], values[:, POWER]
    # With power alone, a flat top at a high level is more likely clipping.
    clipping = np.isnan(own[:, 1:]).all(axis=1) & (
        power > 0.6 * readings.plant.inverters[column].dc_kw
    )
    own[prepare.frozen(readings, own) & (power > 0) & ~clipping] = np.nan
    for light in LIGHTS:
        values[prepare.frozen(readings, values[:, [light]]) & (values[:, light] > 20), light] = (
            np.nan
        )

    night, day = readings.sun["elevation"].to_numpy() <= 0, days.day_numbers(readings)
    daylight_known = days.day_sums(readings, ~np.isnan(values) & ~night[:, None])
    complete = divide(daylight_known, days.day_sums(readings, ~night)[:, None])[day]
    # Many loggers write no rows at night.
    for signal in DARK_AT_NIGHT:
        values[night & np.isnan(values[:, signal]) & (complete[:, signal] > 0), signal] = 0
    values[~(complete[:, POWER] >= MIN_DAYLIGHT_KNOWN)] = np.nan
    return values


def _trend(means: np.ndarray, rows: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """The moving average of the daily means before each of `rows`; `unknown` fills their gaps."""
    filled = np.where(np.isnan(means), unknown, means)
    windows = [filled[row - TREND_DAYS : row].mean(axis=0) for row in rows]
    return np.reshape(windows, (len(rows), len(SIGNALS)))


def _detrended_history(
    readings: Readings, part: Part, values: np.ndarray, nominal: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Detrended by the nominal days among the readings themselves; and the last day's trend."""
    means = days.day_means(readings, np.where(np.reshape(nominal, (-1, 1)), values, np.nan))
    table = pd.DataFrame(means, pd.DatetimeIndex(readings.days))
    trend = table.rolling(f"{TREND_DAYS}D").mean().ffill().bfill()
    return _detrended(readings, part, values, trend.to_numpy()), trend.tail(1).sum(
        min_count=1
    ).to_numpy()


def _detrended(readings: Readings, part: Part, values: np.ndarray, trend: np.ndarray) -> np.ndarray:
    detrended = values - np.where(TRENDING, trend, 0)[days.day_numbers(readings)]
    # In kelvin: the printed °C divides by zero at freezing.
    unheated = np.polyval(part["module_line"], values[:, AIR] + KELVIN)
    detrended[:, MODULE] = divide(values[:, MODULE] + KELVIN, unheated) - 1
    return detrended


def _standardised(part: Part, detrended: np.ndarray) -> np.ndarray:
    used = part["used"].astype(bool)
    return (detrended[:, used] - part["centre"][used]) / part["scale"][used]


def _daily_kpi(readings: Readings, cell: np.ndarray, occupancy: np.ndarray) -> np.ndarray:
    mapped = ~np.isnan(cell)
    day = days.day_numbers(readings)[mapped]
    counts = kpi.hits(cell[mapped].astype(int), day, len(readings.days))
    return kpi.for_full_day(kpi.occupancy_kpi(counts, occupancy), counts.sum(axis=1), FULL_DAY)
