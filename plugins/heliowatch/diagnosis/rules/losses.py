"""An inverter that makes steadily less than its own past and its peers say it should."""

import statistics
from datetime import timedelta

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.ledger import LOSSES, PLANT, Symptom
from heliowatch.diagnosis.levels import Levels
from heliowatch.diagnosis.rules import course
from heliowatch.diagnosis.rules.proof import Proof
from heliowatch.diagnosis.rules.strings import weak_strings
from heliowatch.diagnosis.track import Track, mean

_HEAVIEST_DIRT = 0.1


class LossCheck:
    """One inverter on one day.

    Its loss is peeled in layers, each with an incident of its own: what the DC voltage explains,
    a step on top of an open loss, and the rest. A layer returns its part of the day's loss.
    """

    def __init__(self, case: Case, levels: Levels, column: int) -> None:
        self.case, self.levels, self.column = case, levels, column
        self.device, self.ledger = case.day.ids[column], case.ledger
        self.own = case.memory.of(self.device)
        self.energy = float(case.day.energy[column])
        self.proof = Proof(case, levels, column)

    def run(self) -> None:
        value, error = self.levels.power.of(self.column)
        if np.isnan(value):
            self._carry(Symptom.VOLTAGE, self.own.voltage)
            self._carry(Symptom.FURTHER_LOSS, self.own.further)
            self._carry(Symptom.LOSS, self.own.power)
            return
        self.energy = self.case.day.energy_at_stake(self.column, self.own.power.reference - value)
        value += self._voltage_layer(value)
        value += self._further_layer(value, error)
        self._main_layer(value, error)

    def _voltage_layer(self, power: float) -> float:
        track, symptom = self.own.voltage, Symptom.VOLTAGE
        value, error = self.levels.voltage.of(self.column)
        fall = self.own.power.reference - power
        if not self._is_open(symptom):
            fall -= self._loss_before(track)
        elif np.isnan(value):
            # The voltage is no longer exported, so the power must tell whether it is back.
            value = track.reference - min(track.level(), fall)
            error = self.levels.power.of(self.column)[1]
        if np.isnan(value):
            return 0.0
        # The inverter may trade voltage for current at no cost, so power must have fallen too.
        value = max(value, track.reference - max(fall, 0) / 0.7)
        if not self._observe(symptom, track, value, error):
            if not self._is_news(symptom, track, at_once=False):
                return 0.0
            self.own.power.forget(since=course.since_onset(track.run)[0].day)
        down = course.share(track.level())
        reason = f"DC voltage is {down:.0%} down, as if modules were missing from its strings."
        return self._report(symptom, track, "voltage_loss", reason)

    def _further_layer(self, value: float, error: float) -> float:
        track, symptom = self.own.further, Symptom.FURTHER_LOSS
        if not self._is_open(Symptom.LOSS):
            self.ledger.clear(self.device, symptom, at_once=True)
            track.reset()
            return 0.0
        # A short reference keeps up with a first loss that creeps on.
        track.healthy = track.healthy[-5:]
        if not self._observe(symptom, track, value, error):
            if self._is_open(symptom):
                return 0.0
            if not track.loss(2.5 * self.proof.least, 3) or course.is_creeping(track.run):
                if len(track.run) > 5:
                    track.settle(track.level())
                return 0.0
            self.own.power.forget(since=course.since_onset(track.run)[0].day)
        cause, reason = self._sudden_cause(track)
        return self._report(symptom, track, cause, f"{reason} It adds to an earlier loss.")

    def _main_layer(self, value: float, error: float) -> None:
        track, symptom = self.own.power, Symptom.LOSS
        strings = weak_strings(self.case, self.column)
        by = self.case.day.date - timedelta(days=3 if self.proof.patient else 1)
        failed = sum(share for since, share in strings.values() if since <= by)
        if track.reference - value < failed / 2 - 2 * max(error, track.noise):
            # The power is still there, so only the strings' meters or their wiring changed.
            strings = self.own.weak_strings = {}
            self.own.strings, failed = {}, 0
        if failed:
            # One string of many is lost in the noise of the whole inverter's power.
            size = -np.log1p(-min(failed, 0.9))
            value, error = min(value, track.reference - size), min(error, size / 4)
            self.proof.least = min(self.proof.least, size / 2)
        if not self.proof.steady:
            track.sag = 0.0
        sagged = not self.ledger.any_open(self.device, *LOSSES) and course.has_sagged(
            track, value, self.case.scale
        )
        if not self._observe(symptom, track, value, error):
            news = self._is_news(symptom, track) and not self._voltage_may_explain()
            if not (news or ((failed or sagged) and track.run and not self._is_open(symptom))):
                return
        if strings:
            names = ", ".join(sorted(strings, key=lambda name: (len(name), name)))
            which = f"Strings {names} carry" if len(strings) > 1 else f"String {names} carries"
            cause, reason = "string_loss", f"{which} far less current than usual."
        elif course.is_dirt(track, self.ledger.open(self.device, symptom)):
            cause, reason = "soiling", course.DIRT
        else:
            cause, reason = self._sudden_cause(track)
        if cause != "soiling" or self._is_open(symptom) or self._dirt_is_news(track):
            self._report(symptom, track, cause, reason)

    def _dirt_is_news(self, track: Track) -> bool:
        """A little dirt is the normal state of a module, and the plant's is told only once."""
        enough = track.sagged or track.level() > course.LEAST_DIRT * self.case.scale
        return enough and not self.ledger.open(PLANT, Symptom.LOSS)

    def _loss_before(self, track: Track) -> float:
        """The size of an open loss before this track's own run began."""
        if not self._is_open(Symptom.LOSS):
            return 0.0
        since = course.since_onset(track.run)[0].day if track.run else self.case.day.date
        earlier = [point for point in self.own.power.run if point.day < since][-3:]
        return mean(earlier) if earlier else self.own.power.level()

    def _is_open(self, symptom: Symptom) -> bool:
        return self.ledger.any_open(self.device, symptom)

    def _is_news(self, symptom: Symptom, track: Track, at_once: bool = True) -> bool:
        return not self._is_open(symptom) and self.proof.holds(track, at_once)

    def _observe(self, symptom: Symptom, track: Track, value: float, error: float) -> bool:
        """Feed the track, and return whether today belongs to an open incident."""
        faulty, least = self._is_open(symptom), self.proof.least
        today = track.shortfall(self.case.day.date, value, error, self.energy)
        track.observe(today, least, faulty, self.proof.highest)
        return faulty and course.goes_on(self.ledger, self.device, symptom, track, least)

    def _carry(self, symptom: Symptom, track: Track) -> None:
        self.ledger.carry(self.device, symptom, self.energy * np.expm1(track.level()))

    def _voltage_may_explain(self) -> bool:
        """Whether to wait a few days for the voltage layer to become certain."""
        run = course.since_onset(self.own.power.run)
        voltage = [point for point in self.own.voltage.run if point.day >= run[0].day]
        if self._is_open(Symptom.VOLTAGE) or not voltage or len(run) > 5:
            return False
        return mean(voltage) > 0.6 * mean(run)

    def _sudden_cause(self, track: Track) -> tuple[str, str]:
        if not self.own.voltage.ready:
            return "underperformance", "There is no healthy DC voltage to compare with."
        if self._is_open(Symptom.VOLTAGE):
            return "string_loss", "DC current is down as well as the voltage."
        voltage, loss = self.own.voltage, track.level()
        rise = statistics.median(list(voltage.recent.values())[-min(len(track.run), 5) :] or [0])
        if rise - voltage.reference > max(0.018, loss / 4):
            # A lost string leaves the voltage alone; covered cells push it up.
            reason = "DC current is down and voltage is up, as with uneven dirt or new shade."
            return "soiling" if loss < _HEAVIEST_DIRT else "underperformance", reason
        return "string_loss", "DC current is down and voltage is normal."

    def _report(self, symptom: Symptom, track: Track, cause: str, reason: str) -> float:
        sighting = course.sighting(track, cause, [reason, *self.proof.reasons()])
        self.ledger.report(self.device, symptom, sighting)
        return track.run[-1].size
