"""The detection trial, through the command line: `python -m benchmarks.trial --help`.

Known faults are written into the measured Madrid data by `trial/trial.py` of the data folder,
which also judges the exported incidents.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from heliowatch.fleet.settings import DEFAULT_DETECTORS

SHARED = Path(os.environ.get("HELIOWATCH_SHARED", Path(__file__).resolve().parents[2] / "shared"))
YEARS = {
    "2013": ("2013-02-01", "2013-08-01", "2014-07-14"),
    "2014": ("2013-07-15", "2014-07-15", "2015-07-31"),
    "2016": ("2015-01-01", "2016-01-01", "2016-12-31"),
    "young": ("2015-08-25", "2015-09-15", "2016-09-14"),
}
"""The first day to learn from, and the first and last to scan."""


def run(*command: object) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def replay(fleet: Path, first: str, last: str, retrain_every: int) -> Path:
    """Scan the period, and return the file with the exported incidents."""
    heliowatch, incidents = Path(sys.executable).with_name("heliowatch"), fleet.with_suffix(".csv")
    days = ("--from", first, "--to", last, "--retrain-every", retrain_every)
    run(heliowatch, "run", "--config", fleet, *days)
    incidents.write_text(run(heliowatch, "export", "incidents", "--config", fleet))
    return incidents


def trial(
    folder: Path, seed: int, asked: argparse.Namespace, passed: list[str]
) -> dict[str, float]:
    judge, faults = [sys.executable, str(SHARED / "trial" / "trial.py")], asked.faults
    if faults == "precursors":
        judge, faults = [sys.executable, "-m", "benchmarks.precursors"], "subtle"
    fleet = folder / "fleet.yaml"
    learn_from, first, last = YEARS[asked.year]
    last = asked.last or last
    period = ("--first", learn_from, "--test-from", first, "--last", last)
    run(*judge, "make", folder, "--seed", seed, "--faults", faults, *period, *passed)
    settings = yaml.safe_load(fleet.read_text())
    if asked.only:
        settings |= {"detectors": [asked.only], "decision": asked.only}
    elif asked.without:
        settings["detectors"] = [name for name in DEFAULT_DETECTORS if name not in asked.without]
    if asked.max_km is not None:
        settings["neighbours"] = {"max_km": asked.max_km}
    fleet.write_text(yaml.safe_dump(settings))

    started = cpu_seconds()
    incidents = replay(fleet, first, last, asked.retrain_every)
    spent = cpu_seconds() - started
    verdict = run(*judge, "score", folder, incidents)
    print(verdict.rpartition("{")[0], file=sys.stderr)
    return {"seed": seed, **json.loads(verdict.splitlines()[-1]), "cpu_seconds": round(spent)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Print the trial's figures, a line per seed.",
        epilog="Other options, such as --alone, --clean and --systems, go to the trial's script.",
    )
    parser.add_argument("seeds", type=int, nargs="+")
    parser.add_argument("--year", choices=YEARS, default="2016")
    parser.add_argument(
        "--faults", choices=["plain", "subtle", "dirt", "precursors"], default="plain"
    )
    parser.add_argument("--last", metavar="DAY", help="go on beyond the year's end")
    parser.add_argument("--only", metavar="DETECTOR", help="let this detector decide by itself")
    parser.add_argument("--without", metavar="DETECTOR", nargs="+", help="leave these out")
    parser.add_argument("--max-km", type=float, help="how far a neighbour may be; 0 for none")
    parser.add_argument("--retrain-every", type=int, default=28, metavar="DAYS")
    parser.add_argument("--keep", type=Path, help="keep the runs in this new folder")
    asked, passed = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        for seed in asked.seeds:
            folder = (asked.keep or Path(scratch)) / f"seed{seed}"
            print(json.dumps(trial(folder, seed, asked, passed)), flush=True)


if __name__ == "__main__":
    main()
