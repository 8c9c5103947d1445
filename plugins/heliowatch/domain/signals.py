"""The one glossary: name, unit and plausible range of each signal."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    unit: str
    low: float
    high: float
    weather: bool = False


SIGNALS = {
    "power_ac": Signal("kW", -100, 1e6),
    "power_dc": Signal("kW", -100, 1e6),
    "current_ac": Signal("A", -100, 1e5),
    "current_dc": Signal("A", -100, 1e5),
    "voltage_ac": Signal("V", 0, 50_000),
    "voltage_dc": Signal("V", -50, 2_000),
    "temp_inverter": Signal("°C", -50, 150),
    "poa_global": Signal("W/m²", -50, 2_000, weather=True),
    "ghi": Signal("W/m²", -50, 1_800, weather=True),
    "temp_air": Signal("°C", -60, 60, weather=True),
    "temp_module": Signal("°C", -60, 110, weather=True),
    "relative_humidity": Signal("%", 0, 105, weather=True),
    "wind_speed": Signal("m/s", 0, 90, weather=True),
    "wind_direction": Signal("°", 0, 360, weather=True),
    "rainfall": Signal("mm", 0, 500, weather=True),
}

# What a file may hold in place of power_ac: the energy of each interval, or a running counter.
ENERGIES = ("energy_interval", "energy_counter")

# One string or tracker input of an inverter: current_dc_3, voltage_dc_3.
STRING_SIGNAL = re.compile(r"(current_dc|voltage_dc)_(\w+)")


def describe(name: str) -> Signal | None:
    """The glossary entry of a canonical column, or None if there is no such column."""
    string = STRING_SIGNAL.fullmatch(name)
    return SIGNALS.get(string[1] if string else name)
