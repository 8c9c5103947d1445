"""Something wrong with a plant's data, as opposed to its equipment."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class DataFinding:
    kind: str
    message: str
    day: date | None = None
    """None for what concerns the plant and no one day."""
    device: str = ""
    signal: str = ""
    count: int = 0
    """How many values it concerns."""
