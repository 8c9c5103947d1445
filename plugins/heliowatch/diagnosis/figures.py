"""All of a day's figures, and the track that each one belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heliowatch.diagnosis.case import Case
from heliowatch.diagnosis.day import MOST
from heliowatch.diagnosis.ledger import LOSSES, PLANT, Symptom
from heliowatch.diagnosis.levels import Figure, Levels, against_light, measure, measure_coolness
from heliowatch.diagnosis.sensor import Sensor, sensors_of
from heliowatch.diagnosis.track import Track
from heliowatch.util.robust import median


@dataclass(frozen=True)
class Figures:
    sound: np.ndarray
    """True for the inverters that may serve as a measure for the others."""
    output: Figure
    """Against each inverter's own sensor."""
    levels: Levels
    coolness: Figure
    coolness_alone: Figure
    quorum: int
    """Two inverters can show a loss of the plant, and one can show that it goes on."""

    def of_plant(self) -> tuple[float, float]:
        """What most inverters have in common against their sensors; NaN without a quorum."""
        voices = self.sound & ~np.isnan(self.output.value)
        if voices.sum() < self.quorum:
            return np.nan, np.nan
        # One of the better ones: a loss that only some have is not the plant's.
        values = np.sort(self.output.value[voices])
        return float(values[int(MOST * len(values))]), float(median(self.output.error[voices]))

    def of_sensor(self, sensor: Sensor) -> tuple[float, float]:
        """The middle inverter's output against the sensor, and its error; a sound one's if any."""
        sound = sensor.serves & self.sound
        voices = (sound if sound.any() else sensor.serves) & ~np.isnan(self.output.value)
        return float(median(self.output.value[voices])), float(median(self.output.error[voices]))


def take_figures(case: Case) -> Figures:
    day, ledger = case.day, case.ledger
    sound = np.array([not ledger.any_open(name, *LOSSES, Symptom.WEAKNESS) for name in day.ids])
    cool = np.array([not ledger.open(name, Symptom.HEAT) for name in day.ids])
    # One that makes too little also runs cool, which only several others can outvote.
    cool &= sound | (len(day.ids) > 3)
    levels = measure(day, case.usable, sound, np.zeros(len(sound)))
    quorum = 1 if ledger.open(PLANT, Symptom.LOSS) else 2
    output = against_light(day, case.usable)
    return Figures(sound, output, levels, *measure_coolness(day, cool), quorum)


def tracked(case: Case, figures: Figures) -> Iterator[tuple[Track, float]]:
    """Each track with the day's value for it, where there is one."""
    pairs = [(case.memory.plant, figures.of_plant()[0])]
    for sensor in sensors_of(case.day, []):
        memory, value = case.memory.of_sensor(sensor.name), figures.of_sensor(sensor)[0]
        pairs += [(memory.reads_high, value), (memory.reads_low, -value)]
    for column, device in enumerate(case.day.ids):
        own = case.memory.of(device)
        pairs += [
            (own.power, figures.levels.power.value[column]),
            (own.voltage, figures.levels.voltage.value[column]),
            (own.coolness, figures.coolness.value[column]),
            (own.coolness_alone, figures.coolness_alone.value[column]),
        ]
        if case.ledger.open(device, Symptom.LOSS):
            pairs.append((own.further, figures.levels.power.value[column]))
    return ((track, float(value)) for track, value in pairs if not np.isnan(value))
