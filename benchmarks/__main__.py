"""Measure heliowatch's speed, in CPU time, and print a Markdown table: python -m benchmarks"""

import argparse
import sys
import tempfile
from itertools import chain
from pathlib import Path

from benchmarks import rows
from threadpoolctl import threadpool_limits

PARTS = {
    "nights": rows.nights,
    "growth": rows.growth,
    "dag": rows.real_dag,
    "history": rows.history,
    "retraining": rows.retraining,
    "replay": rows.replays,
    "som": rows.som_speed,
    "remote": rows.remote,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="these rows alone")
    parser.add_argument("--inverters", type=int, default=1000, help="in a night's fleet")
    parser.add_argument("--years", type=int, default=5, help="of the long history")
    parser.add_argument("--replay-days", type=int, default=112, help="at most 348")
    parser.add_argument("--keep", type=Path, help="keep the trained plants here for the next run")
    arguments = parser.parse_args()

    print("| Work | Measured | Reference | Ratio | Target | Met |\n" + "| --- " * 6 + "|")
    met = True
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        keep = arguments.keep or Path(scratch)
        sizes = arguments.inverters, arguments.years, arguments.replay_days
        setup = rows.Setup(Path(scratch), keep, *sizes)
        for row in chain.from_iterable(PARTS[name](setup) for name in arguments.only):
            print(f"| {' | '.join(row[:-1])} | {'yes' if row.met else 'no'} |", flush=True)
            met &= row.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
