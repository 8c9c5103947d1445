"""The trial's script with five further precursors of a failure in place of its subtle faults.

They were invented after the SOM KPI was tuned. `python -m benchmarks.trial --faults precursors`
runs this module, which takes the script's own arguments.
"""

import runpy
import sys
from importlib import import_module
from typing import Any

import numpy as np
from benchmarks.trial import SHARED


def failing_capacitor(scene: Any) -> None:
    """AC voltage flickers more each day."""
    swing = scene.size(0.015, 0.03) * scene.ramp(6) * scene.rng.normal(size=len(scene.days))
    scene.scale(["voltage_ac"], 1 + swing)
    scene.scale(["current_ac"], 1 / (1 + swing))


def reactive_current(scene: Any) -> None:
    """AC current grows at the same power, as with a failing filter."""
    scene.scale(["current_ac"], 1 + scene.size(0.04, 0.08) * scene.ramp(8))


def corroded_connector(scene: Any) -> None:
    """DC voltage sags with the current, and the tracker makes up most of the power."""
    sag = 1 - scene.size(0.05, 0.08) * scene.ramp(8) * scene.load
    scene.scale(["voltage_dc"], sag)
    scene.scale(["current_dc"], 1 / sag)


def sticking_fan(scene: Any) -> None:
    """The temperature jumps up and down as a fan stalls and restarts."""
    stalled = scene.rng.random(len(scene.days)) < 0.3
    rise = scene.size(6, 10) * scene.ramp(6) * stalled * scene.load
    scene.frame.loc[scene.rows, "temp_inverter"] += rise


def afternoon_tracking(scene: Any) -> None:
    """Once the inverter is warm, its tracker settles too high."""
    shift = 1 + scene.size(0.06, 0.1) * scene.ramp(5) * (scene.hour >= 15)
    scene.scale(["voltage_dc"], shift)
    scene.scale(["current_dc"], 1 / shift)
    scene.scale(["power_ac", "current_ac", "current_dc"], np.where(shift > 1, 0.99, 1))


def main() -> None:
    sys.path.insert(0, str(SHARED / "trial"))
    subtle = import_module("subtle")
    kinds = (
        failing_capacitor,
        reactive_current,
        corroded_connector,
        sticking_fan,
        afternoon_tracking,
    )
    subtle.FAULTS.clear()
    for kind in kinds:
        causes = {"anomaly", "overheating"} if kind is sticking_fan else {"anomaly"}
        subtle.FAULTS[kind.__name__] = subtle.Fault(12, causes, kind, True, kind is sticking_fan)
    runpy.run_path(str(SHARED / "trial" / "trial.py"), run_name="__main__")


if __name__ == "__main__":
    main()
