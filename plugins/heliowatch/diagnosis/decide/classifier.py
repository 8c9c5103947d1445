"""The trained part of the decision: the probability that a candidate is a real fault.

Each kind of candidate has an additive model: gradient-boosted stumps, summed into one table of
log odds for each feature. `python -m benchmarks.decision` rebuilds classifier.json.
"""

from bisect import bisect
from functools import cache
from importlib.resources import files
from math import isfinite

from pydantic import BaseModel
from scipy.special import expit

from heliowatch.diagnosis.features.candidate import Candidate, Kind


class Table(BaseModel):
    """One feature's log odds: under the first bound, from each bound on, and if unmeasured."""

    bounds: list[float]
    odds: list[float]
    unmeasured: float

    def at(self, value: float) -> float:
        return self.odds[bisect(self.bounds, value)] if isfinite(value) else self.unmeasured


class Scorecard(BaseModel):
    base: float
    tables: dict[str, Table]

    def log_odds(self, candidate: Candidate) -> float:
        values = candidate.features
        return self.base + sum(table.at(values[name]) for name, table in self.tables.items())


class Trained(BaseModel):
    data: list[str]
    """The sites that it was trained on."""
    scorecards: dict[Kind, Scorecard]

    def __call__(self, candidate: Candidate) -> float:
        return float(expit(self.scorecards[candidate.kind].log_odds(candidate)))


@cache
def shipped() -> Trained:
    return Trained.model_validate_json((files(__package__) / "classifier.json").read_bytes())


def probability(candidate: Candidate) -> float:
    return shipped()(candidate)
