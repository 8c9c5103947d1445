"""Charts of one day. Titles and labels hold no user's text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from heliowatch import wording
from heliowatch.charts import colours
from heliowatch.charts.chart import Chart, Layer, hour_ticks
from heliowatch.detectors.baselines.stages import STAGES
from heliowatch.incidents import Incident
from heliowatch.physics.sun import on_arrays
from heliowatch.readings import Readings
from heliowatch.robust import median

# Title, unit, and whether it is divided by the rating so that all sizes compare.
COMPARED = {
    "power_ac": ("Power", "kW per kWp", True),
    "current_dc": ("DC current", "A per kWp", True),
    "voltage_dc": ("DC voltage", "V", False),
    "temp_inverter": ("Inverter temperature", "°C", False),
}
MOST_PEERS = 12


def power(readings: Readings, baselines: Mapping[str, np.ndarray], device: str) -> Chart:
    """Power between the dual baseline's curves, by stage. Of the plant, if no inverter is named."""
    ids = readings.plant.inverter_ids
    device = device if device in ids else ""
    hours = _hours(readings)
    absent = np.full((len(hours), len(ids)), np.nan)

    def curve(values: np.ndarray) -> np.ndarray:
        if device:
            return values[:, ids.index(device)].astype(float)
        return pd.DataFrame(values).sum(axis=1, min_count=1).to_numpy()

    measured = curve(readings.values("power_ac"))
    lower, upper = (curve(baselines.get(name, absent)) for name in ("lower", "upper"))
    stage = curve(baselines.get("stage", absent) if device else absent)
    expected = curve(readings.values("expected_power"))
    if np.isnan(measured).all() and not (expected > 0).any():
        # Without data, all that is known is the night's zero.
        lower = upper = expected = measured
    # What is expected follows the peers, so it hides a loss that the whole plant shares.
    ratings = np.array([inverter.dc_kw for inverter in readings.plant.inverters])
    by_light = curve(absent if device else readings.values("poa_global") * ratings / 1000)
    layers = [
        Layer("dashes", "Rating in this light", colours.AMBER, hours, by_light),
        Layer("band", "", colours.PALE_BLUE, hours, lower, upper),
        Layer("line", "Baselines", colours.SKY, hours, upper),
        Layer("line", "", colours.SKY, hours, lower),
        Layer("dashes", "Expected", colours.MUTED, hours, expected),
        Layer("line", "Measured", colours.INK, hours, measured),
    ]
    for number, colour in colours.STAGE.items():
        label = f"Stage {number}: {STAGES[number].name}"
        layers.append(
            Layer("dots", label, colour, hours, np.where(stage == number, measured, np.nan))
        )
    title = f"Power on {wording.day(readings.days[0])}"
    chart = _chart(readings, title, "kW", layers)
    # Left alone, the curves of what was expected would pass for healthy output.
    if chart.drawn and "Measured" not in [layer.label for layer in chart.drawn]:
        return replace(chart, title=f"{title}: no samples, only what was expected")
    return chart


def against_peers(readings: Readings, device: str, signal: str) -> Chart | None:
    """None where the inverter lacks the signal, or has no peers to set its power against."""
    title, unit, by_rating = COMPARED[signal]
    values = readings.values(signal)
    if by_rating:
        values = values / np.array([inverter.dc_kw for inverter in readings.plant.inverters])
    own = readings.plant.inverter_ids.index(device) if device else None
    peers = np.delete(values, [] if own is None else own, axis=1)
    if np.isnan(values if signal == "power_ac" or own is None else values[:, own]).all():
        return None
    if signal == "power_ac" and not peers.size:
        return None
    hours = _hours(readings)
    layers = []
    if peers.shape[1] > MOST_PEERS:
        spread = pd.DataFrame(peers).quantile([0.1, 0.9], axis=1).to_numpy()
        layers.append(Layer("band", "Middle 80%", colours.GRID, hours, *spread))
    elif peers.size:
        layers.append(_many("Peers" if device else "Inverters", hours, peers))
    if peers.shape[1] > 2:
        layers.append(Layer("dashes", "Their median", colours.BLUE, hours, median(peers, axis=1)))
    if own is not None:
        layers.append(Layer("line", "This inverter", colours.INK, hours, values[:, own]))
    title += " against its peers" if device and peers.size else ""
    return _chart(readings, title, unit, layers, from_zero=signal != "temp_inverter")


def sensor(readings: Readings, device: str) -> Chart | None:
    """What an irradiance sensor read, beside the plant's other sensors and a clear sky."""
    hours, sensors = _hours(readings), list(readings.sensors)
    for signal in ("poa_global", "ghi"):
        if device not in sensors or signal not in readings.signals:
            continue
        values = readings.signals[signal][:, -len(sensors) :]
        own = sensors.index(device)
        if not np.isnan(values[:, own]).all():
            served = [one.sensor == device for one in readings.plant.inverters]
            plane = on_arrays(readings.plant, readings.sun)[:, np.argmax(served)]
            clear = plane if signal == "poa_global" else readings.sun["clear_ghi"].to_numpy()
            layers = [
                _many("Other sensors", hours, np.delete(values, own, axis=1)),
                Layer("dashes", "Clear sky", colours.BLUE, hours, clear),
                Layer("line", "This sensor", colours.INK, hours, values[:, own]),
            ]
            return _chart(
                readings, f"Irradiance on {wording.day(readings.days[0])}", "W/m²", layers
            )
    return None


def beyond_power(readings: Readings, incident: Incident) -> Chart | None:
    """The chart of a fault that the power curve does not show."""
    if incident.device not in readings.plant.inverter_ids:
        return sensor(readings, incident.device)
    if incident.cause == "overheating" and not incident.lost_kwh:
        return against_peers(readings, incident.device, "temp_inverter")
    return None


def _many(label: str, hours: np.ndarray, values: np.ndarray) -> Layer:
    """One layer for all the columns: a gap after each lifts the pen."""
    x = np.tile(np.append(hours, hours[-1]), values.shape[1])
    y = np.vstack([values, np.full(values.shape[1], np.nan)]).ravel(order="F")
    return Layer("thin", label, colours.GREY, x, y)


def _hours(readings: Readings) -> np.ndarray:
    """Each slot's middle on the plant's clock."""
    clock = pd.DatetimeIndex(readings.sun.index).tz_convert(readings.plant.timezone)
    return (clock.hour + (clock.minute + 7.5) / 60).to_numpy()


def _chart(
    readings: Readings, title: str, unit: str, layers: Sequence[Layer], from_zero: bool = True
) -> Chart:
    hours = _hours(readings)
    daylight = hours[readings.sun["elevation"].to_numpy() > -6]
    first, last = (daylight.min() - 0.5, daylight.max() + 0.5) if len(daylight) > 8 else (0, 24)
    cropped = [
        Layer(
            layer.kind,
            layer.label,
            layer.colour,
            layer.x,
            np.where((layer.x >= first) & (layer.x <= last), layer.y, np.nan),
            layer.top,
        )
        for layer in layers
    ]
    return Chart(title, unit, (first, last), hour_ticks(first, last), cropped, from_zero)
