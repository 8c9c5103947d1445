"""Measure heliowatch's speed, in CPU time, and print a Markdown table: python -m benchmarks"""

import argparse
import sys
import tempfile
from itertools import chain
from pathlib import Path

from benchmarks import rows
from threadpoolctl import threadpool_limits

PARTS = ["fleet", "history", "som", "retraining"]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="these rows alone")
    parser.add_argument("--largest", type=int, default=10_000, help="inverters in the large fleet")
    arguments = parser.parse_args()

    print("| Work | Measured | Reference | Ratio | Target | Met |\n" + "| --- " * 6 + "|")
    met = True
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        parts = {
            "fleet": rows.fleet(Path(scratch, "fleet"), arguments.largest),
            "history": rows.history(Path(scratch, "history")),
            "som": rows.som_speed(),
            "retraining": rows.retraining(Path(scratch, "retraining")),
        }
        for row in chain.from_iterable(parts[name] for name in arguments.only):
            print(f"| {' | '.join(row[:-1])} | {'yes' if row.met else 'no'} |", flush=True)
            met &= row.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
