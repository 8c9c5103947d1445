"""A scanned fleet whose exports then arrive hour by hour."""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd
import yaml
from tests.support.desk import EMAIL, text_of
from tests.support.scanning import day, night, read_exports, run, succeeded

from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_early_messages, queue_messages
from heliowatch.pipeline.watch.stage import watch
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import make_plant, simulate

ZONE = ZoneInfo("Europe/Madrid")


def at(number, hour):
    """A local time on one of the days of `scanning`."""
    return datetime.combine(day(number), time(hour), ZONE).astimezone(UTC)


def write_config(folder, plants, **keys):
    listed = [
        plant.model_dump(mode="json", exclude_defaults=True)
        | {"sources": [{"path": f"exports/{plant.id}/*.csv"}]}
        for plant in plants
    ]
    config = folder / "fleet.yaml"
    config.write_text(yaml.safe_dump({"detectors": [], "alerts": [EMAIL], "plants": listed} | keys))
    return config


def export(folder, plant, samples):
    """Write a file for each local day, and leave alone those that would not change."""
    (own := folder / "exports" / plant).mkdir(parents=True, exist_ok=True)
    for one, rows in samples.groupby(samples["timestamp"].dt.tz_convert(ZONE).dt.date):
        path, text = own / f"{one}.csv", rows.to_csv(index=False)
        if not path.exists() or path.read_text() != text:
            path.write_text(text)


class WorkingDay:
    """Day 0 is scanned. A test then changes `samples`, and lets the time pass."""

    def __init__(self, folder, names=("north",), **keys):
        folder.mkdir(exist_ok=True)
        plants = [make_plant(3, id=name, tariff=0.1, currency="EUR") for name in names]
        self.folder, self.sent = folder, []
        self.samples = {p.id: simulate(p, day(-5), 14, weather="clear").samples for p in plants}
        self.config = write_config(folder, plants, **{"retrain_every": 3000} | keys)
        self.workspace = Workspace.open(self.config)
        self.deliver_until(at(1, 0))
        run(self.workspace, 0, 0)
        queue_messages(self.workspace)

    def stop(self, devices, start, end, plant="north"):
        rows = self.samples[plant]
        during = rows["device"].isin(devices) & rows["timestamp"].between(start, end, "left")
        rows.loc[during, rows.columns.intersection(["power_ac", "power_dc", "current_dc"])] = 0.0

    def lose(self, start, end, plant="north"):
        rows = self.samples[plant]
        self.samples[plant] = rows[~rows["timestamp"].between(start, end, "left")]

    def deliver_until(self, moment, plants=None):
        for name in self.samples if plants is None else plants:
            rows = self.samples[name]
            export(self.folder, name, rows[rows["timestamp"] < pd.Timestamp(moment)])

    def watch(self, number, *hours, plants=None):
        """The messages of those hours' watches."""
        for hour in hours:
            self.deliver_until(at(number, hour), plants)
            now = at(number, hour)
            self.outcomes = succeeded(watch(self.workspace, self.workspace.plants(), now))
            queue_early_messages(self.workspace)
        return self.messages()

    def night(self, number, plants=None):
        self.deliver_until(at(number + 1, 0), plants)
        read_exports(self.workspace)
        night(self.workspace, number)
        queue_messages(self.workspace)
        return self.messages()

    def messages(self):
        before = len(self.sent)
        assert not deliver(self.workspace, Senders(lambda _, one: self.sent.append(one))).failures
        return [f"{one['To']} | {one['Subject']} | {text_of(one)}" for one in self.sent[before:]]
