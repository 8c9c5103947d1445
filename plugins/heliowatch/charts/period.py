"""Charts with a value a day. Frames are indexed by day."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from heliowatch.charts import colours
from heliowatch.charts.chart import Chart, Kind, Layer, day_ticks


def energy(daily: pd.DataFrame, days: Sequence[date]) -> Chart:
    """Daily energy against the expected, from `energy_kwh` and `expected_kwh`."""
    # Expected energy alone would pass for production on a day without data.
    daily = daily.loc[daily["energy_kwh"].notna(), ["energy_kwh", "expected_kwh"]]
    scale, unit = (1000, "MWh") if (daily >= 10_000).any(axis=None) else (1, "kWh")
    daily = daily / scale
    layers = [
        _layer("dashes", "Expected", colours.BLUE, daily, "expected_kwh", days),
        _layer("line", "Measured", colours.INK, daily, "energy_kwh", days),
    ]
    return _chart("Daily energy", unit, layers, days)


def performance_ratio(daily: pd.DataFrame, days: Sequence[date]) -> Chart:
    """In percent, from the plain and the corrected ratio as fractions."""
    percent = 100 * daily
    corrected = "corrected_performance_ratio"
    layers = [
        _layer("dashes", "Weather-corrected", colours.BLUE, percent, corrected, days),
        _layer("line", "Measured", colours.INK, percent, "performance_ratio", days),
    ]
    return _chart("Performance ratio", "%", layers, days, from_zero=False)


def som_kpi(daily: pd.DataFrame, days: Sequence[date]) -> Chart:
    kpi = _layer("line", "KPI", colours.INK, daily, "kpi", days)
    level = _layer("line", "", "", daily, "warning_level", days).y
    layers = [
        _layer("dashes", "μ − 3σ", colours.AMBER, daily, "limit_3_sigma", days),
        _layer("dashes", "μ − 5σ", colours.WINE, daily, "limit_5_sigma", days),
        kpi,
        *(kpi.dots(f"Level {n}", colour, level == n) for n, colour in colours.LEVEL.items()),
    ]
    return _chart("SOM KPI", "lower is less like its healthy days", layers, days, from_zero=False)


def marking(chart: Chart, first: date, last: date) -> Chart:
    """The chart with those days set off, as far as it shows them."""
    low, high = chart.x_range
    start, stop = max(first.toordinal() - 0.5, low), min(last.toordinal() + 0.5, high)
    return replace(chart, marked=(start, stop)) if start < stop else chart


def _layer(
    kind: Kind, label: str, colour: str, daily: pd.DataFrame, column: str, days: Sequence[date]
) -> Layer:
    values = daily.reindex(index=days, columns=[column]).to_numpy(float).ravel()
    x = np.array([day.toordinal() for day in days], float)
    return Layer(kind, label, colour, x, np.where(np.isfinite(values), values, np.nan))


def _chart(
    title: str, unit: str, layers: list[Layer], days: Sequence[date], from_zero: bool = True
) -> Chart:
    span = days[0].toordinal() - 0.5, days[-1].toordinal() + 0.5
    return Chart(title, unit, span, day_ticks(days[0], days[-1]), layers, from_zero)
