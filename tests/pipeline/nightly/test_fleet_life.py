"""Random sequences of the ordinary events in a fleet's life, after which no sample is lost.

HELIOWATCH_SEQUENCES=1000 runs more of them. Every value is unique, so it names the row that it
came from, and the correction that it belongs to.
"""

import json
import os
import random
import shutil
from contextlib import closing
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest
from tests.support.scanning import results, succeeded

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.database import Database
from heliowatch.storage.records import manifest

FIRST = date(2024, 5, 6)
SHAPE = {9: 3.1, 10: 4.9, 11: 6.3, 12: 7.2, 13: 7.6, 14: 7.4, 15: 6.5, 16: 5.1}
DEVICES = ("a", "b")
ROLLING = "latest.csv"


class Row(NamedTuple):
    device: str
    written: datetime
    number: int
    """Rises with each value that is made, so a correction has a higher one."""

    @property
    def power(self):
        return round(SHAPE[self.written.hour] + self.number * 1e-5, 5)


class Life:
    def __init__(self, folder, seed, empty_database):
        self.folder, self.chance = folder, random.Random(seed)
        self.clock, self.made, self.days, self.files = 1.7e9, {}, [], {}
        self.rolling = []
        self.zone, self.logger_zone, self.extra, self.ac_kw = "Europe/Madrid", "Etc/GMT-2", [], 9
        self.backups, self.empty_database = [], empty_database

    def configure(self, name="fleet.yaml", storage="lake"):
        inverters = [
            {"id": name, "dc_kw": 10, "ac_kw": self.ac_kw, "tilt": 20, "azimuth": 180}
            for name in DEVICES
        ]
        inverters += [{"id": one, "dc_kw": 10, "commissioned": "2030-01-01"} for one in self.extra]
        plant = {"id": "p", "latitude": 40.4, "longitude": -3.7, "timezone": self.zone}
        plant |= {"inverters": inverters, "sources": [{"path": "in", "timezone": self.logger_zone}]}
        fleet = {"storage": storage, "database": f"sqlite:///{storage}.db", "detectors": []}
        (self.folder / name).write_text(json.dumps(fleet | {"plants": [plant]}))
        return load_fleet(self.folder / name)

    def rows(self, day, devices=DEVICES):
        rows = []
        for device in devices:
            for hour in SHAPE:
                rows.append(
                    Row(device, datetime(day.year, day.month, day.day, hour), len(self.made))
                )
                self.made[rows[-1].power] = rows[-1]
        return rows

    def put(self, name, rows):
        path = self.folder / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = (f"{row.written},{row.device},{row.power}\n" for row in rows)
        path.write_text("timestamp,device,power_ac\n" + "".join(lines))
        self.clock += 60
        os.utime(path, (self.clock, self.clock))
        self.files[name] = rows

    def key(self, row):
        return row.device, row.written.replace(tzinfo=ZoneInfo(self.logger_zone)).timestamp()

    def next_day(self):
        self.days.append(FIRST + timedelta(len(self.days)))
        return self.rows(self.days[-1])

    # The events.

    def daily_export(self):
        self.put(f"{len(self.days)}.csv", self.next_day())

    def rolling_export(self):
        self.rolling = self.rolling[-self.chance.choice([8, 16, 24]) :] + self.next_day()
        stray = self.rows(date(2024, 4, 1), "a")[:1] * (self.chance.random() < 0.2)
        self.put(ROLLING, stray + self.rolling)

    def correction(self):
        rows = self.rows(self.chance.choice(self.days), self.chance.choice(DEVICES))
        newer = {row[:2]: row for row in rows}
        # A portal that corrects a day corrects it in its later exports too.
        self.rolling = [newer.get(row[:2], row) for row in self.rolling]
        self.put(f"correction-{len(self.made)}.csv", rows)

    def export_archived(self):
        if self.files:
            name = self.chance.choice(sorted(self.files))
            target = f"archive/{self.chance.random()}.csv"
            (self.folder / "in/archive").mkdir(exist_ok=True)
            (self.folder / "in" / name).rename(self.folder / "in" / target)
            self.files[target] = self.files.pop(name)

    def export_deleted(self):
        if self.files:
            name = self.chance.choice(sorted(self.files))
            (self.folder / "in" / name).unlink()
            del self.files[name]

    def inverter_added(self):
        self.extra.append(f"new{len(self.extra)}")

    def rating_changed(self):
        self.ac_kw += 0.1

    def time_zone_changed(self):
        self.zone = self.chance.choice(["Europe/Madrid", "UTC", "Pacific/Auckland"])

    def clock_corrected(self):
        self.logger_zone = {"Etc/GMT-2": "Etc/GMT-1", "Etc/GMT-1": "Etc/GMT-2"}[self.logger_zone]

    def database_restored(self):
        shutil.copy(self.chance.choice(self.backups)[0] / "lake.db", self.folder)

    def lake_restored(self):
        backup, stored = self.chance.choice(self.backups)
        shutil.rmtree(self.folder / "lake")
        shutil.copytree(backup / "lake", self.folder / "lake")
        return stored

    def file_lost(self):
        area = self.chance.choice(["raw", "samples"])
        path = self.chance.choice(sorted(self.folder.glob(f"lake/{area}/*/*/*.parquet")))
        if self.chance.random() < 0.5:
            path.unlink()
        else:
            content = bytearray(path.read_bytes())
            content[self.chance.randrange(len(content))] ^= 1 << self.chance.randrange(8)
            path.write_bytes(content)

    def scanned(self):
        pass

    def load(self, workspace, and_scan):
        """Returns the stored rows by device and time, and the results."""
        plants = workspace.plants()
        succeeded(ingest(workspace, plants) + validate(workspace, plants))
        if and_scan:
            succeeded(scan(workspace, plants, Request(self.days[-1], self.days[0])))
        with workspace.db.read() as connection:
            days = manifest.stored_days(connection, "p")
        samples = workspace.lake.read("samples", "p", days)
        stored = {
            (one.device, one.timestamp.timestamp()): self.made[one.power_ac]
            for one in samples.itertuples()
        }
        assert len(stored) == len(samples)
        return stored, results(workspace) if and_scan else None

    def step(self, event, before):
        older = event(self)
        needs_repair = event in (Life.database_restored, Life.lake_restored, Life.file_lost)
        with closing(Workspace(self.configure())) as workspace:
            if needs_repair:
                [repair] = check(workspace, workspace.plants(), repair=True)
            stored, found = self.load(workspace, event is Life.scanned)
            if needs_repair:
                assert [one.found for one in check(workspace, workspace.plants())] == [[]]
        fresh = f"fresh{len(self.backups)}"
        shutil.copy(self.empty_database, self.folder / f"{fresh}.db")
        with closing(Workspace(self.configure("fresh.yaml", fresh))) as workspace:
            replayed, found_anew = self.load(workspace, event is Life.scanned)

        if older is not None and len(stored) < len(before):
            assert "could not be recovered" in " ".join(repair.remaining)
        self.assert_nothing_is_lost(before if older is None else older, stored)
        self.assert_as_replayed(stored, replayed)
        if found:
            self.assert_same_results(found, found_anew, stored, replayed)
        backup = self.folder / f"backup{len(self.backups)}"
        shutil.copytree(self.folder / "lake", backup / "lake")
        shutil.copy(self.folder / "lake.db", backup)
        self.backups.append((backup, stored))
        return stored

    def assert_nothing_is_lost(self, before, stored):
        readable = {row for rows in self.files.values() for row in rows}
        written = {row[:2] for row in readable}
        for key, row in before.items():
            if row in readable or (key not in stored and row[:2] in written):
                key = self.key(row)  # Its clock may have been corrected, and its value too.
            now = stored[key]
            assert now[:2] != row[:2] or now.number >= row.number, "a correction was undone"

    def assert_as_replayed(self, stored, replayed):
        readable = {row for rows in self.files.values() for row in rows}
        for key, row in replayed.items():
            assert stored[key] == row or stored[key] not in readable
        for key, row in stored.items():
            assert row not in readable or replayed.get(key) == row

    def assert_same_results(self, found, anew, stored, replayed):
        if stored == replayed:
            assert found == anew
        zone = ZoneInfo(self.zone)
        unlike = {key for key in stored if stored[key] != replayed.get(key)}
        unlike = {(device, datetime.fromtimestamp(time, zone).date()) for device, time in unlike}
        energy = {(day["device"], day["day"]): day["energy_kwh"] for day in found["days"]}
        for day in anew["days"]:
            key = day["device"], day["day"]
            assert key in unlike or energy[key] == day["energy_kwh"]


EVENTS = [
    *[Life.rolling_export, Life.correction, Life.export_archived] * 2,
    Life.daily_export,
    Life.export_deleted,
    Life.inverter_added,
    Life.rating_changed,
    Life.time_zone_changed,
    Life.clock_corrected,
    Life.database_restored,
    Life.lake_restored,
    Life.file_lost,
    Life.scanned,
]


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    """Spares each replay the migrations."""
    path = tmp_path_factory.mktemp("empty") / "empty.db"
    Database(f"sqlite:///{path}").engine.dispose()
    return path


@pytest.mark.parametrize("seed", range(int(os.environ.get("HELIOWATCH_SEQUENCES", 8))))
def test_no_sample_is_lost_and_the_results_are_a_replays(tmp_path, seed, empty_database):
    life, stored = Life(tmp_path, seed, empty_database), {}
    for event in [Life.rolling_export, *life.chance.choices(EVENTS, k=7), Life.scanned]:
        print(event.__name__)
        stored = life.step(event, stored)
    shutil.rmtree(tmp_path)
