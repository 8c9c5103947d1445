"""An inverter that makes steadily less than its own past and its peers say it should."""

from dataclasses import replace

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import Finding, Symptom, severity_of
from heliowatch.diagnosis.levels import Levels
from heliowatch.diagnosis.rules import course
from heliowatch.diagnosis.rules.snow import is_winter
from heliowatch.diagnosis.rules.strings import weak_strings
from heliowatch.diagnosis.track import Track, mean
from heliowatch.expectation.light import Witness

_LEAST_LOSS = 0.03
_PLAIN_LOSS = 0.15
_CORROBORATING = {"som_kpi": "the SOM KPI", "dual_baseline": "the dual baseline"}
_LAYERS = (Symptom.VOLTAGE, Symptom.FURTHER_LOSS, Symptom.LOSS)


class LossCheck:
    """One inverter on one day.

    Its loss is peeled in layers, each with an incident of its own: what the DC voltage explains,
    a step on top of an open loss, and the rest.
    """

    def __init__(self, case: Case, levels: Levels, column: int) -> None:
        self.case, self.levels, self.column = case, levels, column
        self.device, self.ledger = case.day.ids[column], case.ledger
        self.own = case.memory.of(self.device)
        self.energy = float(case.day.energy[column])
        self.least = _LEAST_LOSS * case.scale * self._caution()
        self.agreeing = [
            title for name, title in _CORROBORATING.items() if case.score(name, "flag")[column] == 1
        ]

    def run(self) -> None:
        value, error = (float(part[self.column]) for part in self.levels.power)
        if np.isnan(value):
            tracks = (self.own.voltage, self.own.further, self.own.power)
            for symptom, track in zip(_LAYERS, tracks, strict=True):
                self.ledger.carry(self.device, symptom, self.energy * np.expm1(track.level()))
            return
        value += self._voltage_layer(value)
        value += self._further_layer(value, error)
        self._main_layer(value, error)

    def _caution(self) -> float:
        """How many times the usual smallest loss is needed, given what there is to compare with."""
        witness, peers = self.levels.witness[self.column], self.levels.peers[self.column]
        if witness == Witness.CLEAR_SKY:
            return 5
        caution = 1.0 if peers >= 2 else 1.2 if witness == Witness.OWN_SENSOR else 2.5
        return max(caution, 2.5 if self.case.day.days_learned[self.column] == 0 else 0)

    def _certain(self, track: Track, least: float) -> float | None:
        """Two days in general; one if the loss is plain, or the published methods agree."""
        if np.isnan(self.case.day.readings.values("temp_air")).all() and is_winter(self.case.day):
            return track.loss(least, 4)  # it may be snow on one roof
        if self.levels.witness[self.column] == Witness.CLEAR_SKY:
            return track.loss(least, 3)
        at_once = 1.4 * least if len(self.agreeing) == 2 else _PLAIN_LOSS * least / _LEAST_LOSS
        return track.loss(least, 2) or track.loss(at_once, 1)

    def _observe(self, track: Track, symptom: Symptom, value: float, error: float) -> bool:
        """Feed the track, and return whether its incident is open and today belongs to it."""
        faulty = self.ledger.any_open(self.device, symptom)
        track.observe(self.case.day.date, value, error, self.energy, self.least, faulty)
        if not faulty or not track.run:
            return False
        if course.has_recovered(track, self.least):
            self.ledger.clear(self.device, symptom, at_once=True)
            track.settle()
            return False
        return not course.looks_well(track, self.least)

    def _voltage_layer(self, power: float) -> float:
        """Return the part of today's loss that a voltage incident accounts for."""
        track = self.own.voltage
        value, error = (float(part[self.column]) for part in self.levels.voltage)
        if np.isnan(value):
            self.ledger.carry(self.device, Symptom.VOLTAGE, self.energy * np.expm1(track.level()))
            return track.level() if self.ledger.open(self.device, Symptom.VOLTAGE) else 0.0
        if not self._observe(track, Symptom.VOLTAGE, value, error):
            if self.ledger.open(self.device, Symptom.VOLTAGE) or not track.run:
                return 0.0
            # The tracker may trade voltage for current at no cost, so power must have fallen too.
            fall = self.own.power.reference - power
            if self.ledger.open(self.device, Symptom.LOSS):
                fall -= self.own.power.level()
            if not (self._certain(track, self.least) and fall > 0.6 * track.run[-1].size):
                return 0.0
            self.own.power.forget(since=course.since_onset(track.run)[0].day)
        reason = (
            f"DC voltage is {course.share(track.level()):.0%} down, as if modules were missing."
        )
        self._report(Symptom.VOLTAGE, track, "voltage_loss", [reason])
        return track.run[-1].size

    def _further_layer(self, value: float, error: float) -> float:
        track = self.own.further
        if not self.ledger.open(self.device, Symptom.LOSS):
            self.ledger.clear(self.device, Symptom.FURTHER_LOSS, at_once=True)
            self.own.further = Track()
            return 0.0
        # Its reference is short, so that it keeps up with a loss that creeps on.
        track.healthy = track.healthy[-5:]
        if not self._observe(track, Symptom.FURTHER_LOSS, value, error):
            sudden = track.loss(2 * self.least, 2) and not course.is_creeping(track.run)
            if self.ledger.open(self.device, Symptom.FURTHER_LOSS) or not sudden:
                track.accept(1) if len(track.run) > 3 and not sudden else None
                return 0.0
            self.own.power.forget(since=course.since_onset(track.run)[0].day)
        cause, reason = self._sudden_cause()
        self._report(Symptom.FURTHER_LOSS, track, cause, [reason, "It adds to an earlier loss."])
        return track.run[-1].size

    def _main_layer(self, value: float, error: float) -> None:
        track, strings = self.own.power, weak_strings(self.case, self.column)
        failed = {name: found for name, found in strings.items() if found[0] < self.case.day.date}
        if failed and track.ready:
            # One string of many is lost in the noise of the whole inverter's power.
            value = min(value, track.reference + np.log1p(-sum(s for _, s in failed.values())))
            self.least = min(self.least, (track.reference - value) / 2)
        was_open = self.ledger.any_open(self.device, Symptom.LOSS)
        if not self._observe(track, Symptom.LOSS, value, error):
            if was_open or not track.run or not (failed or self._certain(track, self.least)):
                return
            if self._voltage_explains(track):
                return
        if strings:
            names = ", ".join(sorted(strings, key=lambda name: (len(name), name)))
            cause, reason = "string_loss", f"String {names} carries far less than its usual share."
        elif course.is_creeping(track.run) and self._may_be_dirt(track):
            cause, reason = "soiling", "The loss has grown a little every day, as dirt does."
        else:
            cause, reason = self._sudden_cause()
        self._report(Symptom.LOSS, track, cause, [reason])

    def _may_be_dirt(self, track: Track) -> bool:
        return True

    def _voltage_explains(self, track: Track) -> bool:
        """Whether to wait a day or two for the voltage layer to become certain."""
        run = course.since_onset(track.run)
        voltage = [p for p in self.own.voltage.run if p.day >= run[0].day]
        if self.ledger.open(self.device, Symptom.VOLTAGE) or not voltage or len(run) > 4:
            return False
        return mean(voltage) > 0.6 * mean(run)

    def _sudden_cause(self) -> tuple[str, str]:
        if not self.own.voltage.ready:
            return "underperformance", "Without a DC voltage signal the cause cannot be narrowed."
        if self.ledger.open(self.device, Symptom.VOLTAGE):
            return "string_loss", "DC current is down as well as the voltage."
        return "string_loss", "DC current is down and voltage is normal."

    def _report(self, symptom: Symptom, track: Track, cause: str, reasons: list[str]) -> None:
        run = course.since_onset(track.run)
        incident = self.ledger.open(self.device, symptom)
        if (
            incident
            and (len(track.run) >= 40 or cause == "string_loss")
            and self._was_dirt(incident, track)
        ):
            cause, reasons = incident.cause, incident.reasons[:1]
        lost = course.share(mean(run[-3:]))
        peers = int(self.levels.peers[self.column])
        if peers:
            reasons.append(f"{peers} other inverter{'s are' if peers > 1 else ' is'} fine.")
        if self.agreeing:
            reasons.append(f"Flagged also by {' and '.join(self.agreeing)}.")
        severity = (
            min(severity_of(lost), 1 + (lost > 0.08)) if cause == "soiling" else severity_of(lost)
        )
        finding = Finding(cause, severity, f"{lost:.0%} under expected", reasons, since=run[0].day)
        today, earlier = course.lost_kwh(run[-1:]), course.lost_kwh(run[:-1])
        self.ledger.report(
            self.device, symptom, replace(finding, lost_kwh=today, earlier_kwh=earlier)
        )

    def _was_dirt(self, incident, track: Track) -> bool:
        """Dirt that levels off, or is partly washed away, is still dirt."""
        return incident.cause == "soiling" and len(track.run) >= 12
