"""Simulated plants, scanned in memory the way the pipeline scans them."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from heliowatch import expectation
from heliowatch.detectors import detector
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.learning import History
from heliowatch.physics.grid import components_on_grid
from heliowatch.pipeline.samples import with_meter
from heliowatch.simulation import Fault, make_plant, simulate

FIRST = date(2024, 4, 1)


def day(number):
    """Day 0 is the first that is scanned."""
    return FIRST + timedelta(days=number)


def fault(kind, device, start, days=1, **more):
    return Fault(kind, device, day(start), days, **more)


class Scene:
    def __init__(self, faults=(), plant=None, history=25, days=22, weather="clear", **options):
        self.plant = plant or make_plant(4)
        self.history, self.days = history, days
        self.sim = simulate(
            self.plant, day(-history), history + days, faults=faults, weather=weather, **options
        )
        self.readings, self.scores = with_meter(self.sim.readings(), self.sim.samples), {}

    def rows(self, first, last):
        days = self.readings.day
        return (days >= pd.Timestamp(day(first))) & (days <= pd.Timestamp(day(last)))

    def hours(self):
        local = self.readings.sun.index.tz_convert(self.plant.timezone)
        return (local.hour + local.minute / 60).to_numpy()

    def describe(self, device, **keys):
        """Change what fleet.yaml says of an inverter, and not what was simulated."""
        inverters = [
            i.model_copy(update=keys) if i.id == device else i for i in self.plant.inverters
        ]
        self.plant = self.plant.model_copy(update={"inverters": inverters})
        self.readings = replace(self.readings, plant=self.plant)
        return self

    def change(self, signal, device, first, last, factor):
        """Scale one measured signal in place, for what the simulator has no fault for."""
        self.readings.signals[signal][
            self.rows(first, last), self.readings.devices.index(device)
        ] *= factor
        return self

    def lose(self, device, first, last, factor):
        """Scale what the array delivers, so that AC and DC still agree."""
        for signal in {"power_ac", "power_dc", "current_dc"} & set(self.readings.signals):
            self.change(signal, device, first, last, factor)
        return self

    def scan(self, every=14, entries=(), last=None, detectors=(), **settings):
        memory, found, verdicts = Memory(), {}, []
        last = self.days - 1 if last is None else last
        for start in range(0, last + 1, every):
            earlier = [d for d in self.readings.days if d < day(start)]
            known = [*found.values(), *memory.unannounced]
            healthy = training_days(self.plant, earlier, known, entries, start == 0)
            model = expectation.fit(History(self.readings.on(earlier), healthy), seed=0)
            back = day(start - days_to_calibrate(memory))
            end = day(min(start + every - 1, last))
            expected = expectation.expect(model, self.readings.between(back, end))
            recent = History(expected.between(back, day(start - 1)), healthy, entries)
            for name in detectors:
                history = History(expectation.expect(model, self.readings.on(earlier)), healthy)
                method, past = detector(name), self.scores.get(name) if start else None
                fitted, days = method.fit(history, 0), expected.between(day(start), end)
                daily = method.score(fitted, days, pd.DataFrame() if past is None else past).daily
                self.scores[name] = pd.concat([past, daily])
            result = diagnose(
                calibrate(memory, recent),
                expected.between(day(start), end),
                {name: self.scores[name] for name in detectors},
                entries,
                components=self.components,
                **settings,
            )
            memory = Memory.model_validate_json(result.memory.model_dump_json())
            found |= {incident.key: incident for incident in result.incidents}
            verdicts.append(result.assessments)
        self.assessments = pd.concat(verdicts).set_index(["day", "device"])
        return sorted(found.values(), key=lambda incident: (incident.opened_on, incident.device))

    def components(self, today):
        if not self.plant.components:
            return {}
        return components_on_grid(self.plant, self.sim.between(today, today), today)

    def true_loss(self, device):
        return self.sim.truth.xs(device, level="device")["lost_kwh"].sum()


def told(incidents):
    return [(incident.device, incident.cause) for incident in incidents]
