"""The rows of the table. Each measures its reference in the same run."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from statistics import mean, median
from time import process_time
from typing import NamedTuple

import numpy as np
import xgboost
from benchmarks import fleets, night, som
from benchmarks.fleets import INVERTERS, NIGHT, NIGHTS

from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import write_fleet


class Row(NamedTuple):
    work: str
    measured: str
    reference: str
    result: str
    target: str
    met: bool


def fleet(folder: Path, largest: int) -> Iterator[Row]:
    template = fleets.template(folder / "template", fleets.plant_of_20)

    def measure(
        inverters: int, between: Callable[[], None] = lambda: None
    ) -> tuple[Path, float, float]:
        own = Path(tempfile.mkdtemp(dir=folder))
        config = fleets.multiplied(template, own / "fleet", inverters)
        warm_up = fleets.multiplied(template, own / "before", 1)
        tasks, mib = night.in_new_process(config, warm_up, between)
        parts = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in tasks.items())
        print(f"{inverters:,} inverters: {parts}; {mib:.0f} MiB", file=sys.stderr)
        return config, sum(tasks.values()), mib

    config, base, _ = measure(1000)
    plain = night.conversion(config)
    yield _at_most("Night of 1,000 inverters", base, "pyarrow, CSV to Parquet", plain, 150)
    if largest > 1000:
        # In turns, since a shared machine's speed wanders more than the target allows.
        small: list[float] = []
        _, seconds, mib = measure(largest, lambda: small.append(measure(1000)[1]))
        work = f"Night of {largest:,} inverters"
        yield _at_most(work, seconds, "1,000 inverters", mean(small), 1.1 * largest / 1000)
        yield Row("Its peak memory", f"{mib:.0f} MiB", "", "", "under 1,024 MiB", mib < 1024)


def history(folder: Path) -> Iterator[Row]:
    """Every export is still in its folder. The first night pays for imports and is left out."""
    configs = [
        fleets.template(folder / str(days), partial(fleets.plant_of_20, days), days - 21)
        for days in (5 * 365, 31)
    ]
    seconds: list[list[float]] = [[], []]
    for day in (NIGHT + count * DAY for count in range(NIGHTS)):
        for config, nights in zip(configs, seconds, strict=True):
            shutil.copy2(
                config.parent / f"later/simulated/{day}.csv", config.parent / "exports/simulated"
            )
            nights.append(sum(night.night(config, day).values()))
    long, short = (median(nights[1:]) for nights in seconds)
    yield _at_most("Night of one plant with five years", long, "with one month", short, 1.2)


def som_speed() -> Iterator[Row]:
    for work, ratio, least in ("scoring", som.scoring(), 30), ("training", som.training(), 5):
        yield Row(
            f"SOM {work}",
            f"{ratio.ours:.3g} s",
            f"MiniSom, {ratio.reference:.3g} s",
            f"{ratio.speedup:.0f}× faster; {ratio.note}",
            f"at least {least}×",
            ratio.speedup >= least,
        )


def retraining(folder: Path) -> Iterator[Row]:
    """From the lake to the stored models."""
    samples = np.random.default_rng(0).random((40_000, 8))
    fits = []
    for _ in range(3):
        began = process_time()
        model = xgboost.XGBRegressor(n_estimators=300, max_depth=3, n_jobs=1)
        model.fit(samples, np.sin(3 * samples).sum(axis=1))
        fits.append(process_time() - began)
    _retrain(folder / "imports", days=30, inverters=1)
    for where, count in (f"in a plant of {INVERTERS}", INVERTERS), ("alone", 1):
        seconds = _retrain(folder / str(count), 365, count) / count
        work = f"Retraining an inverter on a year, {where}"
        yield _at_most(work, seconds, "one XGBoost fit", median(fits), 6)


def _retrain(folder: Path, days: int, inverters: int) -> float:
    workspace = Workspace.open(write_fleet(folder, [fleets.simulation(days, inverters)]))
    plants = workspace.plants()
    fleets.check(ingest(workspace, plants) + validate(workspace, plants))
    began = process_time()
    fleets.check(retrain(workspace, plants, datetime.now(UTC), NIGHT))
    return process_time() - began


def _at_most(work: str, seconds: float, against: str, reference: float, most: float) -> Row:
    ratio = seconds / reference
    measured = f"{seconds:.3g} s", f"{against}, {reference:.3g} s", f"{ratio:.3g}×"
    return Row(work, *measured, f"at most {most:.3g}×", ratio <= most)
