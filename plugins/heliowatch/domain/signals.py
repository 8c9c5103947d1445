"""The one glossary: name, unit and plausible range of each signal."""

import math
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    unit: str
    low: float
    high: float
    weather: bool = False
    auxiliary: bool = False
    """It describes an inverter's state and is no measure of production, so it may be constant."""


SIGNALS = {
    "power_ac": Signal("kW", -1e6, 1e6),
    "power_dc": Signal("kW", -1e6, 1e6),
    "current_ac": Signal("A", -1e5, 1e5),
    "current_dc": Signal("A", -100, 1e5),
    "voltage_ac": Signal("V", 0, 50_000),
    "voltage_dc": Signal("V", -50, 2_000),
    "temp_inverter": Signal("°C", -50, 150),
    "tracker_angle": Signal("°", -90, 90),
    "tracker_target": Signal("°", -90, 90),
    "poa_global": Signal("W/m²", -50, 2_000, weather=True),
    "ghi": Signal("W/m²", -50, 1_800, weather=True),
    "temp_air": Signal("°C", -60, 60, weather=True),
    "temp_module": Signal("°C", -60, 110, weather=True),
    "relative_humidity": Signal("%", 0, 105, weather=True),
    "wind_speed": Signal("m/s", 0, 90, weather=True),
    "wind_direction": Signal("°", 0, 360, weather=True),
    "rainfall": Signal("mm", 0, 500, weather=True),
    "snowfall": Signal("mm", 0, 2_000, weather=True),
    "status": Signal("", -math.inf, math.inf, auxiliary=True),
    "power_limit": Signal("kW", 0, 1e6, auxiliary=True),
    "power_limit_percent": Signal("%", 0, 200, auxiliary=True),
    "frequency": Signal("Hz", 0, 100, auxiliary=True),
    "power_factor": Signal("p.u.", -1.01, 1.01, auxiliary=True),
    "insulation_resistance": Signal("kΩ", 0, 1e8, auxiliary=True),
    "voltage_ac_imbalance": Signal("%", 0, 301, auxiliary=True),
    "current_ac_imbalance": Signal("%", 0, 301, auxiliary=True),
    "energy_counter": Signal("kWh", 0, 1e12, auxiliary=True),
}

SATELLITE = "satellite"
"""The weather device whose samples come from a weather service, and not from the site."""
STATUS = "status"
"""The one signal that is text. A numeric code is stored as its text, such as "512"."""
LIMIT_PERCENT = "power_limit_percent"
"""A power limit as a share of the rating. Validation turns it into `power_limit`."""

# What a file may hold in place of power_ac: the energy of each interval, or a running counter.
ENERGIES = ("energy_interval", "energy_counter")

# One string or MPPT input of an inverter: current_dc_3, voltage_dc_3.
STRING_SIGNAL = re.compile(r"(current_dc|voltage_dc)_(\w+)")

# A further numeric column that a source's `watch` names. It has no unit and no range.
WATCHED_SIGNAL = re.compile(r"watch_(\w+)")
_WATCHED = Signal("", -math.inf, math.inf, auxiliary=True)


def describe(name: str) -> Signal | None:
    """The glossary entry of a canonical column, or None if there is no such column."""
    if WATCHED_SIGNAL.fullmatch(name):
        return _WATCHED
    string = STRING_SIGNAL.fullmatch(name)
    return SIGNALS.get(string[1] if string else name)


def is_auxiliary(name: str) -> bool:
    return bool((signal := describe(name)) and signal.auxiliary)


def status_text(value: object) -> str | None:
    """A status as it is stored: 512, 512.0 and "512.0" are all "512". None if it is blank."""
    text = "" if value is None else " ".join(str(value).replace("\0", " ").split())[:200]
    blank = text.lower() in ("", "-", "--", "nan", "<na>", "n/a", "null")
    return None if blank else re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
