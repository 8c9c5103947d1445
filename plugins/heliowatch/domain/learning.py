"""What a model learns from, and what it keeps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # Every task opens the registry of models, and not all need pandas.
    import numpy as np
    import pandas as pd

    from heliowatch.domain.entries import Entry
    from heliowatch.domain.readings import Readings


@dataclass(frozen=True)
class History:
    """What a model may learn from. All of it is older than the days that the model will score."""

    readings: Readings
    healthy: pd.DataFrame
    """True for the inverter-days to learn as normal: `readings.days` by inverter ids."""
    entries: Sequence[Entry] = ()

    def healthy_slots(self) -> np.ndarray:
        """`healthy` as intervals by inverters."""
        return self.healthy.to_numpy(bool)[self.readings.day_numbers]


@dataclass(frozen=True)
class Model:
    """Plain data, so that it outlives library upgrades and runs no code when loaded."""

    features: Sequence[str] = ()
    inverters: Sequence[str] = ()
    """Those that had enough history. The fleet may have gained or lost some since."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Anything that JSON holds."""
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Numbers only; an XGBoost model is the bytes of its own format. Keys hold no user's text."""
