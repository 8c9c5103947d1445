"""What people know and the data does not: logbook lines and operators' verdicts."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Kind = Literal["fault", "repair", "cleaning", "planned", "healthy", "new_normal"]


@dataclass(frozen=True)
class Entry:
    """`healthy` is a warning marked as false; `new_normal` accepts the level from `start` on."""

    kind: Kind
    device: str
    """Empty where the whole plant is meant."""
    start: datetime
    """With a time zone."""
    end: datetime | None = None
    """The first instant no longer covered; None for a fault that has not ended."""
    cause: str = ""
    """For a fault: a key of `diagnosis.causes.CAUSES`, or empty if unknown."""
    severity: int = 1
    code: str = ""
    """The fault's name in the logbook."""
