"""The plants that the classifier learns from, each with its labels and its expectation models."""

import json
import pickle
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks import loop
from benchmarks.corpus import KEPT_BACK, RECORDS
from benchmarks.trial import SHARED, YEARS, run

from heliowatch import expectation, simulation
from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.entries import Entry
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.pipeline.calendar import DAY

MADRID = {
    "madrid": (),
    "madrid-ac": ("--ac-only", "--no-sensor"),
    "madrid-alone": ("--alone", "--systems", 1, 3, 5, 8, 11),
}
"""The trial's healthy data of 2014 and 2015, as three monitoring systems would have kept it."""
YOUNG = {
    "ucsd": ("2019-03-20", "2019-09-10"),
    "hkust": ("2023-03-01", "2023-09-01"),
    "portugal": ("2020-03-01", "2020-09-10"),
    "stategrid": ("2020-09-01",),
    "stategrid-b": ("2020-03-01",),
    "wolfsbach": ("2021-09-01",),
    "madrid": ("2014-09-01", "2015-03-01"),
    "madrid-ac": ("2014-09-20",),
}
"""Further starts, with three weeks of history."""
SIMULATED = 40
LASTING = {"underperformance", "string_loss", "soiling"}
_YOUNG_DAYS = timedelta(days=130)


@dataclass(frozen=True)
class Label:
    device: str
    first: date
    last: date
    causes: frozenset[str]
    is_clear: bool

    def covers(self, device: str, day: date, slack: int = 0) -> bool:
        here = self.device in ("*", device) or not device
        return here and self.first - slack * DAY <= day <= self.last + slack * DAY


@dataclass
class Subject:
    site: str
    """All that shares a site is left out together."""
    readings: Readings
    first: date
    labels: list[Label] = field(default_factory=list)
    models: dict[date, Model] = field(default_factory=dict)
    """By the first day in force. They are trained without the clearly labelled faults."""

    def train(self) -> "Subject":
        plant, days = self.readings.plant, self.readings.days

        def noon(day: date) -> pd.Timestamp:
            return pd.Timestamp(f"{day} 12:00", tz=plant.timezone)

        faults = [
            Entry("fault", one.device.strip("*"), *map(noon, (one.first, one.last)))
            for one in self.labels
            if one.is_clear and "curtailment" not in one.causes
        ]
        for start in days[days.index(self.first) :: loop.RETRAIN_EVERY]:
            is_first = start == self.first
            earlier = [day for day in days if day < start]
            healthy = training_days(plant, earlier, [], [] if is_first else faults, is_first)
            lessons = [*healthy.index[healthy.any(axis=1)]] or [start - DAY]
            history = History(self.readings.on(lessons), healthy.reindex(lessons, fill_value=False))
            self.models[start] = expectation.fit(history, 0)
        return self


def jobs(out: Path) -> Iterator[tuple]:
    """The arguments of `prepare` for each subject."""
    for name in [*(name for name in RECORDS if name not in KEPT_BACK), "ucsd-rooftops", *MADRID]:
        for file in loop.load(_folder(out, name)):
            yield from ((out, file, start) for start in (None, *YOUNG.get(name, ())))
    yield from ((out, number, None) for number in range(SIMULATED))


def prepare(out: Path, source: Path | int, start: str | None) -> Path:
    """Returns the file of a trained subject."""
    name = source if isinstance(source, int) else f"{source.parents[1].name}-{source.stem}-{start}"
    file = out / f"subjects-{loop.TRAINING_CODE}" / f"{name}.pickle"
    if not file.exists():
        file.parent.mkdir(exist_ok=True)
        subject = _simulated(source) if isinstance(source, int) else _measured(source, start)
        file.write_bytes(pickle.dumps(subject.train()))
    return file


def _folder(out: Path, name: str) -> Path:
    folder = out / name
    if name in MADRID and not folder.exists():
        oldest, first, last = YEARS["2014"]
        period = "--first", oldest, "--test-from", first, "--last", last
        script = SHARED / "trial/trial.py"
        run(sys.executable, script, "make", folder, "--clean", *period, *MADRID[name])
        (folder / "period.json").write_text(json.dumps({"from": first, "to": last}))
    elif not folder.exists():
        loop.copy_record(name.removesuffix("-rooftops"), folder)
        if name.endswith("-rooftops"):
            shutil.copyfile(folder / "rooftops.yaml", folder / "fleet.yaml")
    return folder


def _measured(file: Path, start: str | None) -> Subject:
    (readings, stored), folder = pickle.loads(file.read_bytes()), file.parents[1]
    _, first, last = loop.period_of(folder)
    first = max(first, stored[0] + DAY)
    if start:
        first = date.fromisoformat(start)
        readings = readings.between(first - 21 * DAY, min(first + _YOUNG_DAYS, last))
    labels = _doubtful(folder, readings) if folder.name in MADRID else _labelled(folder, readings)
    site = "madrid" if folder.name in MADRID else folder.name.removesuffix("-rooftops")
    return Subject(site, readings, first, labels)


def _labelled(folder: Path, readings: Readings) -> list[Label]:
    plant, _, array = readings.plant.id.partition(":")
    rows = pd.read_csv(folder / "labels.csv", dtype=str).loc[lambda rows: rows.plant == plant]
    rows = rows[rows.device.isin([array, "*"])].assign(device="*") if array else rows
    return [
        Label(
            row.device,
            *map(date.fromisoformat, (row.first, row.last)),
            frozenset(row.causes.split()),
            row.certainty == "clear",
        )
        for row in rows.itertuples()
    ]


def _doubtful(folder: Path, readings: Readings) -> list[Label]:
    """The days on which the trial finds that the measured data itself looks faulty."""
    table = pd.read_csv(folder / "truth/doubtful.csv", index_col="day")
    ids, causes = readings.plant.inverter_ids, frozenset({*LASTING, "derating"})
    return [
        Label(name if len(ids) > 1 else "*", day, day, causes, False)
        for name in table.columns.intersection([*ids, readings.plant.id])
        for day in map(date.fromisoformat, table.index[table[name]])
    ]


def _simulated(number: int) -> Subject:
    random = np.random.default_rng(number)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    plant = simulation.make_plant(
        one_of(1, 1, 2, 3, 4, 6),
        site=one_of(simulation.MADRID, simulation.SYDNEY, simulation.GREENSBORO),
        ac_kw=one_of(None, None, 80, 62),
        planes=one_of((), (), [(10, 180), (35, 120), (35, 240)]),
        tracker=one_of(False, False, False, True),
    )
    history, first = one_of(7, 25, 25, 60), date(2023, 1, 1) + int(random.integers(365)) * DAY
    in_rows = number % 4 == 0 and plant.latitude > 0 and not plant.inverters[0].tracker
    first = date(2023, 9, 1) + int(random.integers(40)) * DAY if in_rows else first
    sensed = "power_ac", "poa_global"
    made = simulation.simulate(
        plant,
        first - history * DAY,
        history + 130,
        seed=1000 + number,
        step_minutes=one_of(15, 15, 15, 60),
        weather=one_of("clear", "generated", "generated"),
        signals=one_of(*[simulation.ALL_SIGNALS] * 2, simulation.AC_ONLY, sensed),
        shaded=one_of((), (), ["inv01"]),
    )
    readings = made.readings()
    if in_rows:
        _shade_rows(readings, random.uniform(25, 38), random.uniform(0.2, 0.5))
    return Subject("simulated", readings, first)


def _shade_rows(readings: Readings, degrees: float, loss: float) -> None:
    """Each row shades the next while the sun is low across them, which is no fault."""
    elevation, azimuth = np.radians(readings.elevation), np.radians(readings.azimuth)
    across = np.degrees(np.arctan2(np.sin(elevation), -np.cos(elevation) * np.cos(azimuth)))
    factor = np.interp(across, [degrees - 6, degrees], [1 - loss, 1])
    for name in {"power_ac", "power_dc", "current_dc"} & set(readings.signals):
        readings.signals[name][:] *= factor[:, None]
