"""Small simulated plants, split into a history and the days to score."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from heliowatch import expectation
from heliowatch.detectors import detector
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.physics.grid import to_readings
from heliowatch.simulation import make_plant, simulate

FIRST = date(2024, 3, 1)
HISTORY_DAYS = 50


def day(number):
    """Day 0 is the first to be scored."""
    return FIRST + timedelta(days=HISTORY_DAYS + number)


def grid(days=1, inverters=1, first=FIRST, **signals):
    """Readings of just these signals, each a function of the interval's number in the period."""
    plant = make_plant(inverters)
    empty = to_readings(plant, pd.DataFrame(), [first + timedelta(days=n) for n in range(days)])
    intervals = pd.RangeIndex(len(empty.day)).to_numpy()[:, None].repeat(inverters, axis=1)
    return empty.with_signals(**{name: make(intervals) * 1.0 for name, make in signals.items()})


@dataclass(frozen=True)
class Case:
    history: History
    later: Readings
    expected: Model

    def scores(self, name):
        method = detector(name)
        return method.score(method.fit(self.history, 0), self.later, pd.DataFrame())


def case(inverters=4, days=10, entries=(), **options):
    simulated = simulate(make_plant(inverters), FIRST, HISTORY_DAYS + days, **options)
    readings = simulated.readings()
    past = readings.between(FIRST, day(-1))
    healthy = (simulated.truth["cause"] == "").unstack().loc[past.days, past.plant.inverter_ids]
    model = expectation.fit(History(past, healthy), 0)
    later = expectation.expect(model, readings.between(day(0), day(days)))
    return Case(History(expectation.expect(model, past), healthy, entries), later, model)
