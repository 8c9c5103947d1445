"""Geometry for the page's templates, in percent of the plot.

The plot stretches to its box while labels stay HTML, so one chart suits a phone and a desk.
"""

import numpy as np

from heliowatch.charts.chart import Chart, Layer, runs


def across(chart: Chart, x: float | np.ndarray) -> np.ndarray:
    low, high = chart.x_range
    return np.round(100 * (x - low) / (high - low), 2)


def down(chart: Chart, y: float | np.ndarray) -> np.ndarray:
    low, high = chart.y_ticks[0][0], chart.y_ticks[-1][0]
    return np.round(100 * (high - np.clip(y, low, high)) / (high - low), 1)


def path(chart: Chart, layer: Layer) -> str:
    """SVG path data. A stroke of no length with round caps is a dot that never stretches."""
    x, y = across(chart, layer.x), down(chart, layer.y)
    if layer.kind == "dots":
        return "".join(f"M{point}h0" for point in _points(x[~np.isnan(y)], y[~np.isnan(y)]))
    if layer.top is None:
        return "".join(f"M{' '.join(_points(x[run], y[run]))}h0" for run in runs(~np.isnan(y)))
    top = down(chart, layer.top)
    return "".join(
        f"M{' '.join(_points(x[run], y[run]) + _points(x[run], top[run])[::-1])}Z"
        for run in runs(~np.isnan(y + top))
    )


def _points(x: np.ndarray, y: np.ndarray) -> list[str]:
    return [f"{a:g},{b:g}" for a, b in zip(x.tolist(), y.tolist(), strict=True)]
