"""Known events, real rooftops and made-up cases, against their labels: `python -m benchmarks.real`.

The data, its labels and the judges are in the data folder; see docs/results.md.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.trial import SHARED, replay

KNOWN_EVENTS = {
    "aarhus": ("2024-09-12", "2025-05-31", 7),
    "india": ("2020-05-29", "2020-06-17", 7),
    "snow": ("2022-01-05", "2022-01-10", 7),
}
ROOFTOPS = "rooftops"
"""The arrays of `ucsd`, each as a plant of its own."""
ROOFTOP_PERIOD = "2017-08-15", "2020-02-29", 28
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


def main() -> None:
    cases = sorted(fleet.parent for fleet in (SHARED / "cases").glob("*/fleet.yaml"))
    jobs = {name: (SHARED / "data" / name, when) for name, when in KNOWN_EVENTS.items()}
    jobs[ROOFTOPS] = SHARED / "data" / "ucsd", ROOFTOP_PERIOD
    jobs |= {case.name: (case, CASE_PERIOD) for case in cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(jobs)}")
    parser.add_argument("--keep", type=Path, help="keep the runs in this new folder")
    asked = parser.parse_args()
    names = [name for name in jobs if name in asked.names or not asked.names]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda name: scan(name, *jobs[name], asked.keep or Path(scratch)), names)
        for name, incidents in zip(names, runs, strict=True):
            if name in KNOWN_EVENTS:
                judge(name, "known.py", incidents.with_name("events.csv"), incidents)
            else:
                judge(name, "field.py", incidents.with_name("labels.csv"), incidents)


if __name__ == "__main__":
    main()
