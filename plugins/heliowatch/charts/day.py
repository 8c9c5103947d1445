"""Charts of one day. Titles and labels hold no user's text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from heliowatch.charts import colours
from heliowatch.charts.chart import Chart, Layer, hour_ticks
from heliowatch.detectors.baselines.stages import STAGES
from heliowatch.detectors.measured import irradiance as measured_irradiance
from heliowatch.domain.incidents import Incident
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.physics.power import ratings
from heliowatch.physics.sun import on_arrays
from heliowatch.util import wording
from heliowatch.util.robust import median

# Title, unit, and whether it is divided by the rating so that all sizes compare.
COMPARED = {
    "power_ac": ("Power", "kW per kWp", True),
    "current_dc": ("DC current", "A per kWp", True),
    "voltage_dc": ("DC voltage", "V", False),
    "temp_inverter": ("Inverter temperature", "°C", False),
}
MEASURED = "Measured"
MOST_PEERS = 12
STANDARD_IRRADIANCE = 1000
"""W/m², at which an array produces its rating."""
_TWILIGHT = -6
"""The sun's elevation in degrees; a chart leaves out the night below it."""
_MARKED_STAGES = 1, 4, 5
_FEWEST_INTERVALS = 8


def power(readings: Readings, baselines: Mapping[str, np.ndarray], device: str) -> Chart:
    """Power against the expected, with its band. Of the plant, if no inverter is named."""
    own = device in readings.plant.inverter_ids
    *references, measured = _inverter_power(readings, device) if own else _plant_power(readings)
    title = f"Power on {wording.day(readings.days[0])}"
    if not measured.empty:
        stages = _stages(readings, baselines, device, measured) if own else []
        return day_chart(readings, title, "kW", [*references, measured, *stages])
    # Without data, all that may be known is the night's zero.
    if not any((layer.y > 0).any() for layer in references):
        return day_chart(readings, title, "kW", [])
    # Without these words, the curves of what was expected would pass for healthy output.
    return day_chart(readings, f"{title}: no data, expected values only", "kW", references)


def _inverter_power(readings: Readings, device: str) -> list[Layer]:
    hours, column = hours_of(readings), readings.plant.inverter_ids.index(device)
    low, high, expected, measured = (
        readings.values(name)[:, column]
        for name in ("expected_low", "expected_high", "expected_power", "power_ac")
    )
    return [
        Layer("band", "Healthy range", colours.PALE_BLUE, hours, low, high),
        Layer("dashes", "Expected", colours.BLUE, hours, expected),
        Layer("line", MEASURED, colours.INK, hours, measured),
    ]


def _plant_power(readings: Readings) -> list[Layer]:
    """Of the inverters that reported, so that missing data does not look like a loss."""
    hours, measured = hours_of(readings), readings.values("power_ac")
    reported = ~np.isnan(measured).all(axis=0)
    counted = reported if reported.any() else ~reported

    def total(values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(values[:, counted]).sum(axis=1, min_count=1).to_numpy(float)

    low, high, expected = (
        total(readings.values(f"expected_{name}")) for name in ("low", "high", "power")
    )
    label, rated = (
        "Expected",
        total(readings.values("poa_global") * ratings(readings.plant) / STANDARD_IRRADIANCE),
    )
    # What releases before 1.2 expected has no band, and hides a loss that all inverters share.
    if not (high > 0).any() and (rated > 0).any():
        label, expected = "Rating at this irradiance", rated
    return [
        Layer("band", "Healthy range", colours.PALE_BLUE, hours, low, high),
        Layer("dashes", label, colours.BLUE, hours, expected),
        Layer("line", MEASURED, colours.INK, hours, total(measured)),
    ]


def _stages(
    readings: Readings, baselines: Mapping[str, np.ndarray], device: str, measured: Layer
) -> list[Layer]:
    if "stage" not in baselines:
        return []
    column = readings.plant.inverter_ids.index(device)
    stage, expected, low, high = (
        values[:, column]
        for values in (
            baselines["stage"],
            *map(readings.values, ("expected_power", "expected_low", "expected_high")),
        )
    )
    # A stage is marked only where the expected production agrees with it.
    below, above = measured.y < np.fmin(low, expected), measured.y > np.fmax(high, expected)
    return [
        measured.dots(
            STAGES[n].name.capitalize(), colour, (stage == n) & (above if n == 1 else below)
        )
        for n, colour in colours.STAGE.items()
        if n in _MARKED_STAGES
    ]


def irradiance(readings: Readings, device: str) -> Chart | None:
    """In the inverter's plane, or the plant's median, beside a clear sky; None without a sensor."""
    ids, hours = readings.plant.inverter_ids, hours_of(readings)
    columns = [ids.index(device)] if device else slice(None)
    measured = median(measured_irradiance(readings)[:, columns], axis=1)
    if np.isnan(measured).all():
        return None
    clear = median(on_arrays(readings.plant, readings.sun)[:, columns], axis=1)
    label = MEASURED if "poa_global" in readings.signals else "From horizontal irradiance"
    layers = [
        Layer("dashes", "Clear sky", colours.MUTED, hours, clear),
        Layer("line", label, colours.AMBER, hours, measured),
    ]
    return day_chart(readings, "Irradiance in the plane of the array", "W/m²", layers)


def against_peers(readings: Readings, device: str, signal: str) -> Chart | None:
    """None where the inverter lacks the signal, or has no peers to set its power against."""
    title, unit, by_rating = COMPARED[signal]
    values = readings.values(signal)
    if by_rating:
        values = values / ratings(readings.plant)
    own = readings.plant.inverter_ids.index(device) if device else None
    peers = np.delete(values, [] if own is None else own, axis=1)
    if np.isnan(values if signal == "power_ac" or own is None else values[:, own]).all():
        return None
    if signal == "power_ac" and not peers.size:
        return None
    hours = hours_of(readings)
    layers = []
    if peers.shape[1] > MOST_PEERS:
        spread = pd.DataFrame(peers).quantile([0.1, 0.9], axis=1).to_numpy()
        layers.append(Layer("band", "Middle 80%", colours.GRID, hours, *spread))
    elif peers.size:
        layers.append(many("Peers" if device else "Inverters", hours, peers))
    if peers.shape[1] > 2:
        layers.append(Layer("dashes", "Median", colours.BLUE, hours, median(peers, axis=1)))
    if own is not None:
        layers.append(Layer("line", "This inverter", colours.INK, hours, values[:, own]))
    title += " against its peers" if device and peers.size else ""
    return day_chart(readings, title, unit, layers, from_zero=signal != "temp_inverter")


def sensor(readings: Readings, device: str) -> Chart | None:
    """What an irradiance sensor read, beside the plant's other sensors and a clear sky."""
    hours, sensors = hours_of(readings), list(readings.sensors)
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
                many("Other sensors", hours, np.delete(values, own, axis=1)),
                Layer("dashes", "Clear sky", colours.BLUE, hours, clear),
                Layer("line", "This sensor", colours.INK, hours, values[:, own]),
            ]
            return day_chart(
                readings, f"Irradiance on {wording.day(readings.days[0])}", "W/m²", layers
            )
    return None


def beyond_power(readings: Readings, incident: Incident) -> Chart | None:
    """The chart of a fault that the power against the expected does not show."""
    if incident.device not in readings.plant.inverter_ids:
        return sensor(readings, incident.device)
    if incident.cause == "overheating" and not incident.lost_kwh:
        signal = "temp_inverter"
    elif incident.symptom == "weakness":
        # Weak from the start, it has taught its own model to expect no more.
        signal = "power_ac"
    else:
        return None
    chart = against_peers(readings, incident.device, signal)
    title = f"{COMPARED[signal][0]} on {wording.day(readings.days[0])}"
    return chart and replace(chart, title=title)


def many(label: str, hours: np.ndarray, values: np.ndarray) -> Layer:
    """One layer for all the columns: a gap after each lifts the pen."""
    x = np.tile(np.append(hours, hours[-1]), values.shape[1])
    y = np.vstack([values, np.full(values.shape[1], np.nan)]).ravel(order="F")
    return Layer("thin", label, colours.GREY, x, y)


def hours_of(readings: Readings) -> np.ndarray:
    """Each interval's middle on the plant's clock."""
    clock = pd.DatetimeIndex(readings.sun.index).tz_convert(readings.plant.timezone)
    return (clock.hour + clock.minute / 60 + INTERVAL_HOURS / 2).to_numpy()


def day_chart(
    readings: Readings, title: str, unit: str, layers: Sequence[Layer], from_zero: bool = True
) -> Chart:
    if unit == "kW" and any((layer.y >= 2000).any() for layer in layers):
        unit, layers = "MW", [layer.scaled(1e-3) for layer in layers]
    hours = hours_of(readings)
    daylight = hours[readings.sun["elevation"].to_numpy() > _TWILIGHT]
    first, last = 0.0, 24.0
    if len(daylight) > _FEWEST_INTERVALS:
        first, last = daylight.min() - 0.5, daylight.max() + 0.5
    cropped = [
        replace(layer, y=np.where((layer.x >= first) & (layer.x <= last), layer.y, np.nan))
        for layer in layers
    ]
    return Chart(title, unit, (first, last), hour_ticks(first, last), cropped, from_zero)
