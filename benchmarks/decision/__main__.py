"""Rebuild the classifier of the diagnosis: `python -m benchmarks.decision DIR`.

It learns from the records that are not kept back, from Madrid in 2014 and 2015, and from simulated
plants, each as it is and with faults written in. DIR also gets, for each site, a classifier that
has not seen it, which `benchmarks.loop DIR` then uses.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from benchmarks.decision import examples, fit, subjects

from heliowatch.diagnosis.decide import classifier

SEEDS = 101, 102, 201, 202
FALSE_PER_YEAR = 0.025


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="keeps the scans; empty it if features change")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="0 writes no faults")
    asked = parser.parse_args()
    tables = [asked.out / f"examples-{seed}.pickle" for seed in asked.seeds]
    with ProcessPoolExecutor() as pool:
        files = pool.map(subjects.prepare, *zip(*subjects.jobs(asked.out), strict=True))
        files = sorted(files, key=lambda file: -file.stat().st_size)
        for seed, table in zip(asked.seeds, tables, strict=True):
            if not table.exists():
                pd.concat(pool.map(examples.examples, files, [seed] * len(files))).to_pickle(table)
    trained, comparison = fit.train(pd.concat(map(pd.read_pickle, tables)), FALSE_PER_YEAR)
    shipped = Path(classifier.__file__).with_suffix(".json")
    for site, one in trained.items():
        file = asked.out / f"without-{site}.json" if site else shipped
        file.write_text(one.model_dump_json().replace('},"', '},\n"') + "\n")
    print(f"Sites left out, at {FALSE_PER_YEAR} false events per inverter-year:\n{comparison}")


if __name__ == "__main__":
    main()
