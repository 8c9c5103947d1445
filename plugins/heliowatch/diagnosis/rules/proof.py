"""How large and how lasting a loss must be, given what the inverter can be compared with."""

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import PLANT, Symptom
from heliowatch.diagnosis.levels import Levels
from heliowatch.diagnosis.rules.snow import is_winter
from heliowatch.diagnosis.track import Track
from heliowatch.expectation.light import Witness

_LEAST_LOSS = 0.035
_LEAST_HOURS = 0.4
"""What a loss must have cost, in hours at the modules' rated power: dull days prove little."""
_ONE_WITNESS = (
    "One other inverter is the only measure. If that one has gained, check both ratings in "
    "fleet.yaml."
)
_CORROBORATING = {"som_kpi": "the SOM KPI", "dual_baseline": "the dual baseline"}


class Proof:
    def __init__(self, case: Case, levels: Levels, column: int) -> None:
        day, witness = case.day, levels.witness[column]
        self.peers, self.by_peers = int(levels.peers[column]), witness == Witness.PEERS
        if witness == Witness.CLEAR_SKY:
            caution = 5.0
        elif levels.unlike[column]:
            caution = 3.5
        elif day.days_learned[column] == 0 or (self.peers < 2 and witness != Witness.OWN_SENSOR):
            caution = 2.5
        else:
            caution = 1.0 if self.peers >= 2 and witness != Witness.OTHER_SENSOR else 1.2
        # A weak inverter's normal is unsteady, and a plant's dirt never lies evenly.
        if case.ledger.open(day.ids[column], Symptom.WEAKNESS):
            caution *= 2 if day.days_learned[column] else 5
        elif case.ledger.open(PLANT, Symptom.LOSS):
            caution = max(caution, 2.0)
        self.least = _LEAST_LOSS * caution * case.scale
        """The smallest loss worth a warning, as a log ratio."""
        self.least_kwh = _LEAST_HOURS * case.scale * day.ratings[column]
        # A spell well above the model never raises the bar, so that its end is no loss.
        self.highest = 0.015 if day.days_learned[column] else 0.05
        # Only where the seasons are known can a loss over months be told from them.
        known = day.days_learned[column] > 300 or day.plant.inverters[column].tilt is not None
        self.steady = caution < 1.5 and known
        # Haze, or snow on one roof where no thermometer tells of it, passes within days.
        self.patient = witness == Witness.CLEAR_SKY or (is_winter(day) and not day.has_thermometer)
        # Those methods share the expectation, and so its errors where that is weak.
        self.agreeing = [
            title
            for name, title in _CORROBORATING.items()
            if caution < 2 and case.score(name, "flag")[column] == 1
        ]

    def holds(self, track: Track, at_once: bool) -> bool:
        """The smaller a loss, the longer it must last. Each method that agrees shortens that."""
        if track.lost_kwh() < self.least_kwh:
            return False
        if self.patient:
            return track.loss(self.least, 4)
        times_least = {4: 1.0, 2: (2.0, 1.7, 1.3)[len(self.agreeing)]}
        if at_once:
            times_least[1] = (4.5, 4.5, 2.4)[len(self.agreeing)]
        return any(track.loss(times * self.least, days) for days, times in times_least.items())

    def reasons(self) -> list[str]:
        found = []
        if self.peers == 1 and self.by_peers:
            found.append(_ONE_WITNESS)
        elif self.peers:
            others = "other inverter is" if self.peers == 1 else f"other {self.peers} inverters are"
            found.append(f"The {others} fine.")
        if self.agreeing:
            found.append(f"Flagged also by {' and '.join(self.agreeing)}.")
        return found
