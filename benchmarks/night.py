"""One night's tasks, and the plain conversion that they are measured against."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time

import pyarrow.csv
import pyarrow.parquet
from benchmarks.fleets import NIGHT, check

from heliowatch.fleet import Plant
from heliowatch.pipeline.alerts import queue_messages
from heliowatch.pipeline.ingest import ingest
from heliowatch.pipeline.scan import Request, scan, score
from heliowatch.pipeline.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.outcomes import Outcome

PLANTS_PER_SHARD = 50


def night(config: Path, day: date = NIGHT) -> dict[str, float]:
    """CPU seconds by task. As under Airflow, each task opens the fleet anew."""
    request = Request(day, live=True)
    seconds: dict[str, float] = defaultdict(float)
    fleet = Workspace.open(config).fleet
    first = ["som_kpi", "dual_baseline"]
    others = [name for name in fleet.detectors if name not in first]
    tasks: dict[str, Callable[[Workspace, list[Plant]], list[Outcome]]] = {
        "ingest": ingest,
        "validate": validate,
        "som_kpi": partial(score, request=request, detectors=["som_kpi"]),
        "dual_baseline": partial(score, request=request, detectors=["dual_baseline"]),
        "other_detectors": partial(score, request=request, detectors=others),
        "warn": partial(scan, request=request),
    }
    for start in range(0, len(fleet.plants), PLANTS_PER_SHARD):
        ids = [plant.id for plant in fleet.plants[start : start + PLANTS_PER_SHARD]]
        for name, task in tasks.items():
            began = process_time()
            workspace = Workspace.open(config)
            check(task(workspace, workspace.plants(ids)))
            workspace.close()
            seconds[name] += process_time() - began
    began = process_time()
    queue_messages(Workspace.open(config))
    seconds["notify"] = process_time() - began
    return seconds


def in_new_process(config: Path, warm_up: Path) -> tuple[dict[str, float], float]:
    """The night's CPU seconds after a small night has paid for the imports, and its peak MiB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(night, warm_up).result()
        return pool.submit(night, config).result(), pool.submit(_peak_mib).result()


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


def _peak_mib() -> float:
    """Linux only. `getrusage` would report the peak of the parent, which it inherits."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), float("nan"))
