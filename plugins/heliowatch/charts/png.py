"""A chart as a picture, since mail programs show no SVG."""

import io

from matplotlib.figure import Figure

from heliowatch.charts import colours
from heliowatch.charts.chart import Chart

STROKES = {
    "line": {"linewidth": 1.4},
    "thin": {"linewidth": 0.7},
    "dashes": {"linewidth": 1.2, "linestyle": (0, (4, 3))},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3.2},
}


def png(chart: Chart) -> bytes:
    """The PNG's bytes, at twice the width of the email's column, for sharp screens."""
    figure = Figure(figsize=(4.4, 2.3), dpi=272, layout="constrained")
    axes = figure.subplots()
    for layer in chart.drawn:
        style = {"color": layer.colour, "label": layer.label}
        if layer.top is not None:
            axes.fill_between(layer.x, layer.y, layer.top, linewidth=0, **style)  # type: ignore[arg-type]
        else:
            axes.plot(layer.x, layer.y, **style, **STROKES[layer.kind])  # type: ignore[arg-type]
    if chart.x_ticks:
        axes.set_xticks(*zip(*chart.x_ticks, strict=True))
    axes.set_yticks(*zip(*chart.y_ticks, strict=True))
    low, high = chart.y_ticks[0][0], chart.y_ticks[-1][0]
    axes.set(xlim=chart.x_range, ylim=(low - (high - low) / 40, high), axisbelow=True)
    axes.set_title(f"{chart.title} ({chart.unit})", loc="left", size=10, color=colours.INK)
    axes.grid(axis="y", color=colours.GRID)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=9, labelcolor=colours.MUTED)
    figure.legend(
        loc="outside lower left",
        ncols=3,
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
        handlelength=1.5,
    )
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
