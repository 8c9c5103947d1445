"""What the rules share while they work through one plant-day."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliowatch.diagnosis.day import Day
from heliowatch.diagnosis.ledger import Ledger
from heliowatch.diagnosis.memory import Memory

SENSITIVITIES = {"low": 1.6, "normal": 1.0, "high": 0.7}


@dataclass
class Case:
    day: Day
    memory: Memory
    ledger: Ledger
    scale: float
    """Multiplies every smallest loss that is worth a warning."""
    scores: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Each detector's daily values, with a row for each inverter in the plant's order."""
    usable: np.ndarray = field(init=False)
    """Slots by inverters that no earlier rule has explained."""
    snowy: bool = False
    unjudged: dict[int, str] = field(default_factory=dict)
    """Why an inverter's day cannot be called healthy."""

    def __post_init__(self) -> None:
        self.usable = self.day.judged & ~self.day.held

    def score(self, detector: str, name: str) -> np.ndarray:
        """One daily value of a detector per inverter; NaN if it is not in use."""
        scores = self.scores.get(detector)
        if scores is None or name not in scores:
            return np.full(len(self.day.ids), np.nan)
        return scores[name].to_numpy(float)
