"""The five stages of a sample between its two baselines (Yao 2021, table 2)."""

from typing import NamedTuple

import numpy as np

FAR, NEAR = 0.5, 0.1
"""The paper's bands, as shares of a baseline."""


class Stage(NamedTuple):
    name: str
    advice: str


STAGES = {
    1: Stage("far above", "Check the irradiance sensor and the logger: this much is not possible."),
    2: Stage("ideal", "No action is needed."),
    3: Stage("slightly low", "No action yet: some soiling is normal."),
    4: Stage("low", "Maintenance is due: check for soiling or new shade, and plan a cleaning."),
    5: Stage("far below", "Look for an open or short circuit, a stopped inverter or a grid limit."),
}


def stage_of(
    power: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    far: float | np.ndarray,
    near: float | np.ndarray,
    near_lower: float | None = None,
) -> np.ndarray:
    """1 to 5; NaN where an input is. `far` is the paper's α₁ = β₁, and `near` its α₂, and its β₂
    unless `near_lower` is given.

    The printed table has gaps, which stages 2 and 4 fill, and they overlap when the baselines are
    close. The overlap is ideal: a sample that near the upper baseline calls for no cleaning.
    """
    stage = np.select(
        [
            power > (1 + far) * upper,
            power < (1 - far) * lower,
            power >= (1 - near) * upper,
            power > (1 + (near if near_lower is None else near_lower)) * lower,
        ],
        [1, 5, 2, 3],
        4,
    )
    return np.where(np.isnan(power + upper + lower + far), np.nan, stage)
