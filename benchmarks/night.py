"""One night's tasks, and the plain conversion that they are measured against.

`python -m benchmarks.night` times one night by task, and can profile it.
"""

import argparse
import cProfile
import multiprocessing
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, nullcontext
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time

import pyarrow.csv
import pyarrow.parquet
from benchmarks import fleets
from benchmarks.fleets import NIGHT, check
from threadpoolctl import threadpool_limits

from heliowatch.fleet import Plant
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.scan import Request, scan, score
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.outcomes import Outcome

INVERTERS_PER_SHARD = 1000
Seconds = dict[str, float]
"""CPU seconds by task."""


def night(config: Path, day: date = NIGHT) -> Seconds:
    return _total(step() for step in _steps(config, day))


def in_new_process(
    config: Path, warm_up: Path, between: Callable[[], None] = lambda: None
) -> tuple[Seconds, float]:
    """The night's CPU seconds after a small night has paid for the imports, and its peak MiB.

    It rests before each of its steps while `between` runs.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(night, warm_up).result()
        parts = []
        for step in _steps(config, NIGHT):
            between()
            parts.append(pool.submit(step).result())
        return _total(parts), pool.submit(_peak_mib).result()


def conversion(config: Path) -> float:
    """CPU seconds for pyarrow to read the night's exports and write them as Parquet."""
    runs = []
    for _ in range(5):
        began = process_time()
        for path in config.parent.glob(f"exports/*/{NIGHT}.csv"):
            table = pyarrow.csv.read_csv(path)
            pyarrow.parquet.write_table(table, config.parent / "reference.parquet")
        runs.append(process_time() - began)
    return median(runs)


def _steps(config: Path, day: date) -> list[Callable[[], Seconds]]:
    with closing(Workspace.open(config)) as workspace:
        fleet = workspace.fleet
    ids = [plant.id for plant in fleet.plants]
    size = INVERTERS_PER_SHARD // len(fleet.plants[0].inverters)
    shards = [ids[start : start + size] for start in range(0, len(ids), size)]
    scans = [partial(_shard, config, shard, day, fleet.detectors) for shard in shards]
    return [*scans, partial(_notify, config)]


def _shard(config: Path, ids: list[str], day: date, detectors: Sequence[str]) -> Seconds:
    """As under Airflow, each task opens the fleet anew."""
    request = Request(day, live=True)
    others = [name for name in detectors if name not in ("som_kpi", "dual_baseline")]
    tasks: dict[str, Callable[[Workspace, list[Plant]], list[Outcome]]] = {
        "ingest": ingest,
        "validate": validate,
        "som_kpi": partial(score, request=request, detectors=["som_kpi"]),
        "dual_baseline": partial(score, request=request, detectors=["dual_baseline"]),
        "other_detectors": partial(score, request=request, detectors=others),
        "warn": partial(scan, request=request),
    }
    seconds = {}
    for name, task in tasks.items():
        began = process_time()
        with closing(Workspace.open(config)) as workspace:
            check(task(workspace, workspace.plants(ids)))
        seconds[name] = process_time() - began
    return seconds


def _notify(config: Path) -> Seconds:
    began = process_time()
    queue_messages(Workspace.open(config))
    return {"notify": process_time() - began}


def _total(parts: Iterable[Seconds]) -> Seconds:
    total: Seconds = defaultdict(float)
    for part in parts:
        for name, seconds in part.items():
            total[name] += seconds
    return total


def _peak_mib() -> float:
    """Linux only. `getrusage` would report the peak of the parent, which it inherits."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), float("nan"))


def main() -> None:
    kinds = {"plants": fleets.plant_of_20, "roofs": fleets.roofs}
    parser = argparse.ArgumentParser("python -m benchmarks.night", description=__doc__)
    parser.add_argument("kind", choices=kinds, help="plants of 20, or of one with neighbours")
    parser.add_argument("--inverters", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="keep the trained plants here for the next run")
    parser.add_argument("--profile", type=Path, help="write cProfile's statistics to this file")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        template = fleets.template((asked.keep or Path(scratch)) / asked.kind, kinds[asked.kind])
        night(fleets.multiplied(template, Path(scratch, "warm-up"), 1))
        config = fleets.multiplied(template, Path(scratch, "fleet"), asked.inverters)
        with cProfile.Profile(process_time) if asked.profile else nullcontext() as profile:
            tasks = night(config)
        if profile:
            profile.dump_stats(asked.profile)
        floor, total = conversion(config), sum(tasks.values())
    for name, seconds in (tasks | {"night": total, "pyarrow": floor}).items():
        print(f"{name:16}{seconds:8.3f} s {seconds / floor:6.1f}×")


if __name__ == "__main__":
    main()
