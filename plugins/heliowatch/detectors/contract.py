"""What every detector takes and gives. None touches a file, a database or the clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings


@dataclass(frozen=True)
class Scores:
    daily: pd.DataFrame
    """Floats, with a row for every (`day`, `device`) of the readings' days and inverters.

    The column `flag` is the method's own result: 1 faulty, 0 healthy, NaN cannot tell.
    """
    curves: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Intervals by inverters, for charts."""


class Detector(Protocol):
    """Readings come with the signals that `expectation.expect` adds."""

    memory_days: int
    """How many earlier days of its own daily values `score` needs."""

    def fit(self, history: History, seed: int) -> Model:
        """Too little history is no error: the model then lists fewer inverters, or none."""

    def score(self, model: Model, readings: Readings, past: pd.DataFrame) -> Scores:
        """Scoring days together or one by one, with `past` carried along, gives the same values.

        `past` is `Scores.daily` for the `memory_days` before the readings; it may be empty.
        """

    def error(self, model: Model, recent: History) -> float:
        """How badly the model describes the healthy days of `recent`; NaN if it cannot say."""
