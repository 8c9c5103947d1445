"""What may be a fault, as the classifier gets it."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Literal, NamedTuple

Kind = Literal["step", "decline", "shade", "dip", "sensor"]


class Candidate(NamedTuple):
    kind: Kind
    device: str
    day: date
    since: date
    size: float
    """A log ratio."""
    features: Mapping[str, float]
    """Mostly in units of the expected production's error, or of `size`. NaN where unmeasured."""


Classifier = Callable[[Candidate], float]
"""Returns the probability that a candidate is a real fault."""
