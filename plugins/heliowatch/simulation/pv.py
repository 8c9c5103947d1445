"""The PV model of Barker et al. (2021), equations 10 to 12, behind an inverter.

Arrays are steps by inverters.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from heliowatch.fleet import Plant
from heliowatch.physics.power import rated_power, ratings
from heliowatch.simulation.timeline import lagging

MODULES_PER_STRING = 12
_MODULE_WATTS = 305
_OPEN_CIRCUIT = 0.17
"""How far the voltage rises above the maximum power point's when no current is drawn."""
_CURRENT_PER_KELVIN = 0.0005
_EFFICIENCY, _STANDBY = 0.98, 0.003
_FULL_LOAD_KELVIN, _COOLING_HOURS = 32.0, 0.4


@dataclass(frozen=True)
class Condition:
    """The state of the equipment. Shares are 1 when all is well."""

    transmission: np.ndarray
    """The share of irradiance that reaches the cells."""
    strings: np.ndarray
    """The share of the strings that deliver."""
    modules: np.ndarray
    """The share of each string's modules that are not shorted."""
    throttle: np.ndarray
    """The share of the available power that the inverter takes."""
    cap: np.ndarray
    """The most that it may feed in, as a share of dc_kw."""
    overheat: np.ndarray
    """Kelvin above its usual temperature."""
    conversion: np.ndarray
    """The share of its usual efficiency that the inverter reaches."""
    swing: np.ndarray
    """How far its DC voltage is from the maximum power point's, as a share of that."""

    @classmethod
    def healthy(cls, shape: tuple[int, ...]) -> Self:
        levels = (1, 1, 1, 1, np.inf, 0, 1, 0)
        return cls(*(np.full(shape, level, np.float32) for level in levels))


def module_voltage(watts: np.ndarray) -> np.ndarray:
    """Of one module at its maximum power point (equation 11); zero in the dark."""
    return np.where(watts > 0.1, 1.7537 * np.log(watts.clip(0.1)) + 45.339, 0)


def electrical(
    plant: Plant, irradiance: np.ndarray, temp_cell: np.ndarray, condition: Condition
) -> dict[str, np.ndarray]:
    """AC and DC power, DC voltage and DC current, given the irradiance on healthy, clean cells.

    The paper's voltage follows power alone. Here it also falls with heat, as a real one does,
    and climbs towards open circuit when the inverter holds back.
    """
    dc_kw = ratings(plant)
    ac_kw = np.array([inverter.ac_kw or np.inf for inverter in plant.inverters])
    gamma = np.array([inverter.gamma_pdc for inverter in plant.inverters])
    irradiance = irradiance * condition.transmission
    available = rated_power(plant, irradiance, temp_cell) * condition.strings * condition.modules
    limit = (np.minimum(ac_kw, condition.cap * dc_kw) + _STANDBY * dc_kw) / _EFFICIENCY
    power_dc = np.minimum(available * condition.throttle, limit)

    voltage = (
        MODULES_PER_STRING * condition.modules * module_voltage(_MODULE_WATTS * irradiance / 1000)
    )
    voltage *= 1 + (gamma - _CURRENT_PER_KELVIN) * (temp_cell - 25)
    voltage *= 1 + _OPEN_CIRCUIT * np.sqrt(1 - power_dc / np.maximum(available, 1e-9))
    voltage *= 1 + condition.swing
    power_dc = np.where(voltage > 0, power_dc * (1 - 2 * condition.swing**2), 0)
    return {
        "power_ac": (_EFFICIENCY * condition.conversion * power_dc - _STANDBY * dc_kw).clip(0),
        "power_dc": power_dc,
        "voltage_dc": voltage,
        "current_dc": 1000 * power_dc / np.maximum(voltage, 1),
    }


def inverter_warmth(plant: Plant, power_ac: np.ndarray, step_hours: float) -> np.ndarray:
    """Kelvin above the air. The heat sink lags behind the load."""
    kept = np.exp(-step_hours / _COOLING_HOURS)
    return lagging(_FULL_LOAD_KELVIN * power_ac / ratings(plant), 1 - kept, kept)
