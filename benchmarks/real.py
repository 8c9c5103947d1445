"""Whole records of real plants, judged against their labels: `python -m benchmarks.real`.

The data, its labels and the judges are in the data folder; see docs/results.md.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from benchmarks.trial import SHARED, replay

LABELLED = {
    "ucsd": ("2017-08-15", "2020-02-29", 28),
    "stategrid": ("2019-03-01", "2020-12-31", 28),
    "pvops": ("2018-05-15", "2019-03-31", 28),
}
LAST_TUNED_ON = {"ucsd": "2019-02-28", "stategrid": "2020-06-30"}
KNOWN_EVENTS = {
    "aarhus": ("2024-09-12", "2025-05-31", 7),
    "india": ("2020-05-29", "2020-06-17", 7),
    "snow": ("2022-01-05", "2022-01-10", 7),
}
ROOFTOPS = "rooftops"
"""The arrays of `ucsd`, each as a plant of its own."""
CASE_PERIOD = "2024-05-16", "2024-06-29", 7


def scan(name: str, source: Path, period: tuple[str, str, int], scratch: Path) -> Path:
    folder = scratch / name
    folder.mkdir(parents=True)
    for file in source.iterdir():
        shutil.copyfile(file, folder / file.name)
    return replay(folder / ("rooftops.yaml" if name == ROOFTOPS else "fleet.yaml"), *period)


def judge(title: str, script: str, *files: Path) -> None:
    print(f"\n== {title}", flush=True)
    subprocess.run([sys.executable, SHARED / "trial" / script, *files], check=False)


def later_part(incidents: Path, last_tuned_on: str) -> list[Path]:
    """The labels and incidents that began after the days used for tuning.

    A label that was running by then still excuses an incident, but need not be found again.
    """
    labels = pd.read_csv(incidents.with_name("labels.csv"), dtype=str)
    found = pd.read_csv(incidents, dtype=str)
    labels.loc[labels["first"] <= last_tuned_on, "certainty"] = "possible"
    # One that opened earlier may cover a later label, so it stays unless it had ended.
    found = found[~(found["closed_on"] <= last_tuned_on)]
    files = [incidents.with_name(name) for name in ("later-labels.csv", "later-incidents.csv")]
    labels.to_csv(files[0], index=False)
    found.to_csv(files[1], index=False)
    return files


def main() -> None:
    cases = sorted(fleet.parent for fleet in (SHARED / "cases").glob("*/fleet.yaml"))
    jobs = {
        name: (SHARED / "data" / name, when) for name, when in (LABELLED | KNOWN_EVENTS).items()
    }
    jobs[ROOFTOPS] = jobs["ucsd"]
    jobs |= {case.name: (case, CASE_PERIOD) for case in cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(jobs)}")
    parser.add_argument("--keep", type=Path, help="keep the runs in this new folder")
    asked = parser.parse_args()
    names = [name for name in jobs if name in asked.names or not asked.names]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda name: scan(name, *jobs[name], asked.keep or Path(scratch)), names)
        together, later = [], []
        for name, incidents in zip(names, runs, strict=True):
            if name in KNOWN_EVENTS:
                judge(name, "known.py", incidents.with_name("events.csv"), incidents)
                continue
            judge(name, "field.py", incidents.with_name("labels.csv"), incidents)
            together += [incidents.with_name("labels.csv"), incidents] * (name in LABELLED)
            later += later_part(incidents, LAST_TUNED_ON[name]) if name in LAST_TUNED_ON else []
        for title, files in ("real plants together", together), ("held-out months", later):
            if files:
                judge(title, "field.py", *files)


if __name__ == "__main__":
    main()
