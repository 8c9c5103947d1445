"""One night's tasks, and the plain conversion that they are measured against.

`python -m benchmarks.night` times one night by task, and can profile it.
"""

import argparse
import cProfile
import multiprocessing
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

import pyarrow.csv
import pyarrow.parquet
from benchmarks import fleets
from benchmarks.fleets import check
from threadpoolctl import threadpool_limits

from heliowatch.fleet import Plant, load_fleet
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.nightly.ingest import Scope, ingest
from heliowatch.pipeline.nightly.scan import Request, expect, scan, score
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.outcomes import Outcome

INVERTERS_PER_SHARD = 1000
FLOOR = "pyarrow"
Seconds = dict[str, float]
"""CPU seconds by task."""


@dataclass(frozen=True)
class Night:
    config: Path
    day: date
    storage_options: Mapping[str, Any] = field(default_factory=dict)

    def run(self) -> Seconds:
        return _total(step() for step in self._steps())

    def run_apart(
        self, warm_up: "Night", between: Callable[[int], None] = lambda _: None
    ) -> tuple[Seconds, float]:
        """In a new process, after a small night has paid for the imports; also its peak MiB.

        It rests before each shard while `between` runs.
        """
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(warm_up.run).result()
            parts = []
            for number, step in enumerate(self._steps()):
                between(number)
                parts.append(pool.submit(step).result())
            return _total(parts), pool.submit(_peak_mib).result()

    def _steps(self) -> list[Callable[[], Seconds]]:
        fleet = load_fleet(self.config)
        # In the fleet's order, so that no plant's neighbours are validated after its scan.
        ids, size = fleet.plant_ids, INVERTERS_PER_SHARD // len(fleet.plants[0].inverters)
        shards = [ids[start : start + size] for start in range(0, len(ids), size)]
        scans = [partial(self._shard, shard, fleet.detectors) for shard in shards]
        return [self._plan, *scans, self._notify]

    def _plan(self) -> Seconds:
        began = process_time()
        Workspace(load_fleet(self.config), self.storage_options).close()
        return {"plan": process_time() - began}

    def _shard(self, ids: list[str], detectors: Sequence[str]) -> Seconds:
        """As under Airflow, each task opens the fleet anew. The floor is timed between them."""
        request = Request(self.day, live=True)
        others = [name for name in detectors if name not in ("som_kpi", "dual_baseline")]
        tasks: dict[str, Callable[[Workspace, list[Plant]], list[Outcome]]] = {
            "ingest": partial(ingest, scope=Scope(self.day)),
            "validate": validate,
            "expect": partial(expect, request=request),
            "som_kpi": partial(score, request=request, detectors=["som_kpi"]),
            "dual_baseline": partial(score, request=request, detectors=["dual_baseline"]),
            "other_detectors": partial(score, request=request, detectors=others),
            "warn": partial(scan, request=request),
        }
        seconds, floors = {}, []
        for name, task in tasks.items():
            began = process_time()
            with closing(Workspace(load_fleet(self.config), self.storage_options)) as workspace:
                check(task(workspace, workspace.plants(ids)))
            seconds[name] = process_time() - began
            floors.append(self._conversion(ids))
        return seconds | {FLOOR: median(floors)}

    def _notify(self) -> Seconds:
        began = process_time()
        with closing(Workspace(load_fleet(self.config), self.storage_options)) as workspace:
            queue_messages(workspace)
        return {"notify": process_time() - began}

    def _conversion(self, ids: list[str]) -> float:
        """CPU seconds for pyarrow to read the night's exports and write them as Parquet."""
        folder = self.config.parent
        paths = [folder / f"exports/{name}/{self.day}.csv" for name in ids]
        began = process_time()
        for path in paths:
            pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), folder / "reference.parquet")
        return process_time() - began


def of(template: fleets.Template, scratch: Path, inverters: int) -> Night:
    """The next night of a new fleet of that size."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    return Night(fleets.multiplied(template, folder, inverters), template.night)


def spent(seconds: Seconds) -> float:
    return sum(own for name, own in seconds.items() if name != FLOOR)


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
    parser = argparse.ArgumentParser("python -m benchmarks.night", description=__doc__)
    parser.add_argument("kind", choices=fleets.KINDS)
    parser.add_argument("--inverters", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="keep the trained plants here for the next run")
    parser.add_argument("--profile", type=Path, help="write cProfile's statistics to this file")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        template = fleets.KINDS[asked.kind](asked.keep or Path(scratch))
        of(template, Path(scratch), 1).run()
        night = of(template, Path(scratch), asked.inverters)
        with cProfile.Profile(process_time) if asked.profile else nullcontext() as profile:
            tasks = night.run()
        if profile:
            profile.dump_stats(asked.profile)
    for name, seconds in (tasks | {"night": spent(tasks)}).items():
        print(f"{name:16}{seconds:8.3f} s {seconds / tasks[FLOOR]:6.1f}×")


if __name__ == "__main__":
    main()
