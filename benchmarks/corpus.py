"""The labelled records and the farms, through the command line: `python -m benchmarks.corpus`.

The data, its labels and the judges are in the data folder; see docs/results.md.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from benchmarks.trial import SHARED, run

HELIOWATCH = Path(sys.executable).with_name("heliowatch")
RECORDS = sorted(path.parent.name for path in SHARED.glob("data/*/period.json"))
KEPT_BACK = ("devon", "hebei", "nist", "ucsd-b")
"""No threshold is settled on these, nor on the grid's farms after the first `TUNED_FARMS`."""
TUNED_FARMS = 16
GRID_PERIOD = "2025-03-01", "2025-12-30"


def judge(script: str, *arguments: object) -> None:
    command = [sys.executable, str(SHARED / "trial" / script), *map(str, arguments)]
    subprocess.run(command, check=True, env=os.environ | {"HELIOWATCH": str(HELIOWATCH)})


def grid(out: Path, config: str, farms: slice) -> None:
    folder = out / f"grid-{config}-{farms.start or 0}"
    fleet, days = folder / f"{config}.yaml", folder / "days.csv"
    if not days.exists():
        shutil.copytree(
            SHARED / "data/grid", folder, copy_function=shutil.copyfile, dirs_exist_ok=True
        )
        folder.chmod(0o755)
        settings = yaml.safe_load(fleet.read_text())
        fleet.write_text(yaml.safe_dump(settings | {"plants": settings["plants"][farms]}))
        period = "--from", GRID_PERIOD[0], "--to", GRID_PERIOD[1], "--retrain-every", 28
        run(HELIOWATCH, "run", "--config", fleet, *period)
        days.write_text(run(HELIOWATCH, "export", "days", "--config", fleet))
    print(f"\n== grid, {fleet.name}", flush=True)
    judge("grid.py", folder / "truth/days.csv", days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="what this folder already holds is not run again")
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(RECORDS)}, grid")
    parser.add_argument("--seed", type=int, help="also with faults written in")
    parser.add_argument("--kept-back", action="store_true", help="those that tuning does not see")
    asked = parser.parse_args()
    names = asked.names or [*(n for n in RECORDS if (n in KEPT_BACK) == asked.kept_back), "grid"]
    if records := [name for name in names if name != "grid"]:
        seed = [] if asked.seed is None else ["--seed", asked.seed]
        judge("corpus.py", "run", asked.out, *(SHARED / "data" / name for name in records), *seed)
        judge("corpus.py", "judge", asked.out, *records)
    if "grid" in names:
        farms = slice(TUNED_FARMS, None) if asked.kept_back else slice(TUNED_FARMS)
        for config in "fleet", "with-status":
            grid(asked.out, config, farms)


if __name__ == "__main__":
    main()
