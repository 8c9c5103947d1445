"""Try an idea on all records in a few minutes: `python -m benchmarks.loop --help`.

The folder keeps each record's samples on their grid, and its trained models for as long as the
code that trains them is unchanged. The scan runs in memory, without the detectors.
"""

import argparse
import hashlib
import json
import pickle
import shutil
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

import pandas as pd
from benchmarks.corpus import KEPT_BACK, RECORDS
from benchmarks.trial import SHARED

from heliowatch import expectation
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.decide.classifier import Trained, shipped
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.incidents.state import Memory
from heliowatch.diagnosis.training_days import WARM_UP_DAYS, training_days
from heliowatch.domain.incidents import Incident
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day
from heliowatch.pipeline.neighbours import Neighbourhood
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest

sys.path.append(str(SHARED / "trial"))
RETRAIN_EVERY = 28
_PACKAGE = Path(expectation.__file__).parent
TRAINING_CODE = hashlib.sha256(
    b"".join(
        p.read_bytes()
        for p in sorted(_PACKAGE.rglob("*.py"))
        if p.stem not in ("following", "estimate", "combining", "model")
    )
).hexdigest()[:12]


def period_of(folder: Path) -> tuple[date, date, date]:
    """The first day to learn from, and the first and last to scan."""
    plain = folder.with_name(folder.name.partition("+")[0])
    period = json.loads((plain / "period.json").read_text())
    first = date.fromisoformat(period.get("scan_from", period["from"]))
    return first - period.get("history_days", 9999) * DAY, first, date.fromisoformat(period["to"])


def load(folder: Path) -> list[Path]:
    """Returns a file for each plant, with its readings and its neighbours' production."""
    if not (kept := folder / "readings").exists():
        workspace, (oldest, first, last) = Workspace.open(folder / "fleet.yaml"), period_of(folder)
        ingest(workspace, workspace.plants())
        validate(workspace, workspace.plants())
        (draft := folder / "draft").mkdir(exist_ok=True)
        for number, plant in enumerate(workspace.plants()):
            with workspace.db.read() as connection:
                stored = manifest.stored_days(connection, plant.id, oldest, last)
            days = days_between(max(min(stored[0], first - WARM_UP_DAYS * DAY), oldest), last)
            readings = Neighbourhood(workspace, plant).added_to(
                Samples(workspace, plant).readings(days)
            )
            (draft / f"{number}.pickle").write_bytes(pickle.dumps((readings, stored)))
        draft.rename(kept)
    return sorted(kept.glob("*.pickle"))


def copy_record(name: str, folder: Path) -> None:
    shutil.copytree(SHARED / "data" / name, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)


def begin_young(folder: Path, start: date) -> None:
    """Have the scan of a record begin on that day, with three weeks of history."""
    period = json.loads((folder / "period.json").read_text())
    period |= {"from": str(start), "scan_from": str(start), "history_days": 21}
    (folder / "period.json").unlink()
    (folder / "period.json").write_text(json.dumps(period))


def trained(file: Path, history: History, due: date) -> Model:
    """A model is kept although other incidents would have left out other days."""
    kept = file.with_suffix("") / f"{TRAINING_CODE}-{due}"
    if not kept.exists():
        kept.parent.mkdir(exist_ok=True)
        for outdated in kept.parent.glob(f"*-{due}"):
            outdated.unlink()
        kept.write_bytes(pickle.dumps(expectation.fit(history, 0)))
    return pickle.loads(kept.read_bytes())


def unbiased_classifier(folder: Path) -> Trained:
    """One that `benchmarks.decision` has trained without this record, if it is among its data."""
    site = folder.name.partition("+")[0]
    if site not in shipped().data:
        return shipped()
    return Trained.model_validate_json(folder.with_name(f"without-{site}.json").read_bytes())


def scan(file: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One plant's incidents and days, with the columns of the exports that the judges read."""
    readings, stored = pickle.loads(file.read_bytes())
    _, first, last = period_of(file.parents[1])
    found: dict[tuple, Incident] = {}
    weigh = unbiased_classifier(file.parents[1])
    memory, days, start = Memory(), [], max(first, stored[0])
    while start <= last:
        end = min(last_due_day(start, RETRAIN_EVERY) + (RETRAIN_EVERY - 1) * DAY, last)
        known, earlier = [*found.values(), *memory.unannounced], [d for d in stored if d < start]
        healthy = training_days(readings.plant, earlier, known, (), memory.last_day is None)
        lessons = [*healthy.index[healthy.any(axis=1)]] or [start - DAY]
        healthy = healthy.reindex(lessons, fill_value=False)
        model = trained(file, History(readings.on(lessons), healthy), start)
        back = start - days_to_calibrate(memory) * DAY
        expected: Readings = expectation.expect(model, readings.between(back, end))
        memory = calibrate(
            memory, History(expected.between(back, start - DAY), healthy), "normal", weigh
        )
        result = diagnose(memory, expected.between(start, end), {}, classifier=weigh)
        found |= {incident.key: incident for incident in result.incidents}
        days.append(result.assessments.drop(columns="losses"))
        memory, start = result.memory, end + DAY
    incidents = pd.DataFrame(
        [one.model_dump() for one in found.values()], columns=[*Incident.model_fields]
    )
    return incidents.assign(plant=readings.plant.id), pd.concat(days).assign(
        plant=readings.plant.id
    )


def scan_all(pool: ProcessPoolExecutor, folders: list[Path]) -> None:
    files = [file for own in pool.map(load, folders) for file in own]
    files.sort(key=lambda file: -file.stat().st_size)
    results = dict(zip(files, pool.map(scan, files), strict=True))
    for folder in folders:
        own = [result for file, result in results.items() if file.parents[1] == folder]
        for name, tables in zip(("incidents", "days"), zip(*own, strict=True), strict=True):
            table = pd.concat(tables)
            if name == "incidents":
                table[table.withdrawn.astype(bool)].to_csv(folder / "withdrawn.csv", index=False)
                table = table[~table.withdrawn.astype(bool)]
            table.to_csv(folder / f"{name}.csv", index=False)


def with_faults(folders: list[Path], seed: int) -> Iterator[Path]:
    import corpus
    import field
    import written

    for plain in folders:
        period, changed = (
            json.loads((plain / "period.json").read_text()),
            plain.with_name(f"{plain.name}+{seed}"),
        )
        if period.get("written", True):
            if not changed.exists():
                labels, _ = field.read(plain / "labels.csv", plain / "incidents.csv")
                written.write(
                    plain, changed, written.plan(corpus.days_of(plain, period), labels, seed)
                )
            yield changed


def plot_worst_weeks(folder: Path, plant: str, device: str) -> Path:
    """The whole record, and the three weeks in which the expected energy was furthest off."""
    from matplotlib.figure import Figure

    days = pd.read_csv(
        folder / "days.csv", dtype={"plant": str, "device": str}, parse_dates=["day"]
    )
    days = days[(days.plant == plant) & (days.device == device)].set_index("day")
    healthy = days[days.status == "healthy"][["energy_kwh", "expected_kwh"]].resample("W").sum()
    worst = (healthy.expected_kwh - healthy.energy_kwh).abs().nlargest(3).index
    figure = Figure(figsize=(16, 9), layout="constrained")
    panels = figure.subplot_mosaic([["all"] * 3, [0, 1, 2]])
    for name, marker in ("healthy", "g."), ("incident", "r."), ("not_assessed", "kx"):
        own = days[days.status == name]
        panels["all"].plot(own.energy_kwh / own.expected_kwh, marker, label=name)
    bounds = (days[f"expected_{end}_kwh"] / days.expected_kwh for end in ("low", "high"))
    panels["all"].fill_between(days.index, *bounds, alpha=0.3)
    panels["all"].set(ylim=(0.5, 1.4), ylabel="energy over expected", title=f"{plant} / {device}")
    panels["all"].legend()
    for panel, end in enumerate(worst):
        week = days[end - pd.Timedelta(days=13) : end + pd.Timedelta(days=7)]
        panels[panel].fill_between(
            week.index, week.expected_low_kwh, week.expected_high_kwh, alpha=0.3
        )
        panels[panel].plot(week.energy_kwh, "k.-")
        panels[panel].tick_params(axis="x", rotation=45)
    figure.savefig(path := folder / "worst-weeks.png")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder that keeps samples and models")
    parser.add_argument("names", nargs="*", help="by default the records that are not kept back")
    parser.add_argument("--seed", type=int, help="also with faults written in")
    parser.add_argument(
        "--plot", nargs=2, metavar=("PLANT", "DEVICE"), help="of the last scan; needs matplotlib"
    )
    parser.add_argument(
        "--young",
        type=date.fromisoformat,
        metavar="DAY",
        help="in a new folder: begin then, with three weeks of history",
    )
    asked = parser.parse_args()
    names = asked.names or [name for name in RECORDS if name not in KEPT_BACK]
    folders = [asked.out / name for name in names]
    if asked.plot:
        print(plot_worst_weeks(folders[0], *asked.plot))
        return
    for folder in (folder for folder in folders if not folder.exists()):
        copy_record(folder.name, folder)
        if asked.young:
            begin_young(folder, asked.young)
    with ProcessPoolExecutor() as pool:
        scan_all(pool, folders)
        if asked.seed is not None:
            scan_all(pool, [*with_faults(folders, asked.seed)])
    subprocess.run(
        [sys.executable, SHARED / "trial/corpus.py", "judge", asked.out, *names], check=True
    )


if __name__ == "__main__":
    main()
