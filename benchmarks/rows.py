"""The rows of the table. Each measures its reference in the same run."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median
from time import process_time
from typing import NamedTuple

import numpy as np
import xgboost
from benchmarks import dag, fleets, night, round_trips, som
from benchmarks.fleets import INVERTERS, NIGHT, NIGHTS
from benchmarks.night import Night, Seconds, spent

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import MADRID, make_plant, simulate, write_fleet
from heliowatch.util import wording

_PLANTS_COUNTED = 50


class Row(NamedTuple):
    work: str
    measured: str
    reference: str
    result: str
    target: str
    met: bool


@dataclass(frozen=True)
class Setup:
    scratch: Path
    keep: Path
    """Where the trained plants are."""
    inverters: int
    years: int
    replay_days: int

    def night(self, kind: str, inverters: int) -> Night:
        return night.of(fleets.KINDS[kind](self.keep), self.scratch, inverters)

    def timed(
        self, kind: str, inverters: int, between: Callable[[int], None] = lambda _: None
    ) -> tuple[Seconds, float]:
        tasks, mib = self.night(kind, inverters).run_apart(self.night(kind, 1), between)
        _say(f"{kind}, {inverters:,} inverters, {mib:.0f} MiB", tasks)
        return tasks, mib


def nights(setup: Setup) -> Iterator[Row]:
    kinds = {"plants": "plants of 20", "measured": "measured plants of 12"}
    for kind, name in (kinds | {"roofs": "plants of one with neighbours"}).items():
        if kind == "measured" and not fleets.has_measured_data():
            print("There is no measured data; see HELIOWATCH_SHARED.", file=sys.stderr)
            continue
        tasks, _ = setup.timed(kind, setup.inverters // (4 if kind == "roofs" else 1))
        most = 30 if kind == "roofs" else 25
        yield _at_most(f"A night, {name}", spent(tasks), "pyarrow", tasks[night.FLOOR], most)


def growth(setup: Setup) -> Iterator[Row]:
    small: list[float] = []

    # In turns, since a shared machine's speed wanders more than the target allows.
    def between(step: int) -> None:
        if step % 3 == 2:
            small.append(spent(setup.timed("plants", setup.inverters)[0]))

    tasks, mib = setup.timed("plants", 10 * setup.inverters, between)
    work, reference = f"A night of {10 * setup.inverters:,} inverters", f"{setup.inverters:,}"
    yield _at_most(work, spent(tasks), f"{reference} inverters", mean(small), 11)
    yield Row("Its peak memory", f"{mib:.0f} MiB", "", "", "under 1,024 MiB", mib < 1024)


def real_dag(setup: Setup) -> Iterator[Row]:
    before, _ = setup.timed("plants", setup.inverters)
    for how, preloaded in ("with its imports", False), ("preloaded", True):
        tasks = dag.tasks(setup.night("plants", setup.inverters), preloaded)
        _say("The DAG", tasks)
        after, _ = setup.timed("plants", setup.inverters)
        work = f"The nightly DAG {how}, {setup.inverters:,} inverters"
        yield _at_most(work, spent(tasks), "its stages", mean(map(spent, [before, after])), 1.6)
        before = after


def remote(setup: Setup) -> Iterator[Row]:
    """The targets are for plants of one. The others only keep the counts from growing unnoticed."""
    from tests.support import stores

    if not (find_spec("moto") and find_spec("psycopg") and stores.find_initdb()):
        raise SystemExit("Counting needs what `make test-cluster` does. Leave it out with --only.")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # moto would print every request.
    with stores.postgres() as new_database, stores.s3() as new_bucket:
        for kind, size, requests, most_queries in (
            ("plants", INVERTERS, 20, 15),
            ("roofs", 1, 12, 10),
        ):
            one = setup.night(kind, _PLANTS_COUNTED * size)
            counts = round_trips.count(one, new_database(), *new_bucket())
            each = {name: count / _PLANTS_COUNTED for name, count in sorted(counts.items())}
            queries = {name: each.pop(name) for name in ("statements", "transactions")}
            for what, parts, total, most in (
                ("Requests to S3", each, sum(each.values()), requests),
                # A transaction adds its BEGIN and its COMMIT.
                (
                    "Queries to PostgreSQL",
                    queries,
                    sum(queries.values()) + queries["transactions"],
                    most_queries,
                ),
            ):
                said = ", ".join(f"{count:.1f} {name}" for name, count in parts.items())
                work = f"{what} for a plant of {size}"
                yield Row(work, said, "", f"{total:.1f}", f"at most {most}", total <= most)


def history(setup: Setup) -> Iterator[Row]:
    """Every export is still in its folder. The first night pays for imports and is left out."""
    folders = []
    for days in setup.years * 365, 31:
        made = fleets.simulated(
            setup.keep / f"{days}-days", partial(fleets.one_plant, days), days - 21
        )
        folders.append(shutil.copytree(made.config.parent, setup.scratch / f"history-{days}"))
    seconds: list[list[float]] = [[], []]
    for day in (NIGHT + count * DAY for count in range(NIGHTS)):
        for folder, own in zip(folders, seconds, strict=True):
            shutil.copy2(folder / f"later/simulated/{day}.csv", folder / "exports/simulated")
            own.append(spent(Night(folder / "fleet.yaml", day).run()))
    long, short = (median(own[1:]) for own in seconds)
    work = f"A night of one plant with {wording.count(setup.years, 'year')}"
    yield _at_most(work, long, "with one month", short, 1.2)


def replays(setup: Setup) -> Iterator[Row]:
    """The trial's plant with its faults, or else a simulated one, after half a year of history."""
    measured = fleets.has_measured_data()
    first = date(2013, 8, 1)
    last, start = first + (setup.replay_days - 1) * DAY, first - 181 * DAY

    def write(name: str, alone: bool) -> Path:
        folder = setup.scratch / name
        if measured:
            period = "--first", start, "--test-from", first, "--last", first + 347 * DAY
            return _until(last, fleets.madrid(folder, "--seed", 62, *period, *["--alone"] * alone))
        plants = [make_plant(1, id=f"p{n}") for n in range(12)] if alone else [make_plant(12)]
        days = (last - start).days + 1
        made = (simulate(one, start, days, step_minutes=5, region=MADRID) for one in plants)
        return write_fleet(folder, made)

    def timed(config: Path) -> float:
        fleet = load_fleet(config).model_copy(update={"retrain_every": 28})
        began = process_time()
        with closing(Workspace(fleet)) as workspace:
            done = replay(workspace, workspace.plants(), first, last)
        fleets.check([one for one in done if one.state == "failed"])
        return process_time() - began

    _retrain(setup.scratch / "replay-imports", days=30, inverters=1)
    alone, together = timed(write("alone", True)), timed(write("together", False))
    work = f"Replay of {setup.replay_days} {'measured' if measured else 'simulated'} days"
    yield _at_most(f"{work}, 12 plants of one", alone, "one plant of 12", together, 2)


def _until(last: date, config: Path) -> Path:
    for month in config.parent.glob("exports/*/*.parquet"):
        if month.stem > f"{last:%Y%m}":
            month.unlink()
    return config


def som_speed(_: Setup) -> Iterator[Row]:
    for work, ratio, least in ("scoring", som.scoring(), 65), ("training", som.training(), 22):
        yield Row(
            f"SOM {work}",
            f"{ratio.ours:.3g} s",
            f"MiniSom, {ratio.reference:.3g} s",
            f"{ratio.speedup:.0f}× faster; {ratio.note}",
            f"at least {least}×",
            ratio.speedup >= least,
        )


def retraining(setup: Setup) -> Iterator[Row]:
    """From the lake to the stored models."""
    folder = setup.scratch / "retraining"
    samples = np.random.default_rng(0).random((40_000, 8))
    fits = []
    for _ in range(3):
        began = process_time()
        model = xgboost.XGBRegressor(n_estimators=300, max_depth=3, n_jobs=1)
        model.fit(samples, np.sin(3 * samples).sum(axis=1))
        fits.append(process_time() - began)
    _retrain(folder / "imports", days=30, inverters=1)
    for where, count, most in (f"in a plant of {INVERTERS}", INVERTERS, 0.4), ("alone", 1, 0.8):
        seconds = _retrain(folder / str(count), 365, count) / count
        work = f"Retraining an inverter on a year, {where}"
        yield _at_most(work, seconds, "one XGBoost fit", median(fits), most)


def _retrain(folder: Path, days: int, inverters: int) -> float:
    workspace = Workspace.open(write_fleet(folder, [fleets.simulation(days, inverters)]))
    plants = workspace.plants()
    fleets.check(ingest(workspace, plants) + validate(workspace, plants))
    began = process_time()
    fleets.check(retrain(workspace, plants, datetime.now(UTC), NIGHT))
    return process_time() - began


def _say(what: str, tasks: Seconds) -> None:
    parts = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in tasks.items())
    print(f"{what}: {parts}", file=sys.stderr)


def _at_most(work: str, seconds: float, against: str, reference: float, most: float) -> Row:
    ratio = seconds / reference
    measured = f"{seconds:.3g} s", f"{against}, {reference:.3g} s", f"{ratio:.3g}×"
    return Row(work, *measured, f"at most {most:.3g}×", ratio <= most)
