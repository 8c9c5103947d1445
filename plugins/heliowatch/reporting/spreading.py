"""Divide an incident's loss among its inverter-days, so that they add up to it.

The scan charges each day once the incident is open. The rest of the loss came before it was
certain, or was found later by a counter.
"""

from datetime import date
from operator import mul
from typing import NamedTuple

from heliowatch.diagnosis.causes import CAUSES

LOSS_CAUSES = [name for name, cause in CAUSES.items() if cause.category != "data"]
"""Missing data and a faulty sensor cost no energy."""
STOPS = ("outage", "grid_outage")
_LEAST_KWH = 0.01


class Reviewed(NamedTuple):
    """An incident, with its first and last affected day."""

    id: str
    plant: str
    device: str
    symptom: str
    opened_on: date
    first: date
    last: date
    lost_kwh: float
    diagnosed: str
    cause: str
    """The operator's, else the diagnosed one. Empty for an incident that was marked as false."""


class Basis(NamedTuple):
    """What the loss is divided by, for one inverter-day or summed over many.

    The rest of the loss follows the first of these that the incident's days have.
    """

    unnoticed_kwh: float = 0.0
    """Production on the days that the scan left out of the incident; for a stop, the shortfall."""
    uncharged_kwh: float = 0.0
    """Production on the days that it included without a loss."""
    charged_kwh: float = 0.0
    days: float = 0.0

    def times(self, factors: "Basis") -> float:
        return sum(map(mul, self, factors))


def factors(incident: Reviewed, whole: Basis, scanned_from: date) -> Basis:
    """For `Basis.times`. What was lost before the first scanned day belongs to no day."""
    rest = incident.lost_kwh - whole.charged_kwh
    if rest < _LEAST_KWH and whole.charged_kwh:
        return Basis(charged_kwh=incident.lost_kwh / whole.charged_kwh)
    if incident.first < min(scanned_from, incident.opened_on):
        scanned = max((incident.opened_on - scanned_from).days, 0)
        rest *= scanned / (incident.opened_on - incident.first).days
    found = list(Basis(charged_kwh=1.0))
    place = next(place for place, amount in enumerate(whole) if amount > 0)
    found[place] += rest / whole[place]
    return Basis(*found)
