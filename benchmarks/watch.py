"""One watch against the night of the same inverters: `python -m benchmarks.watch KIND`.

The watch is the costliest of its day: it is late afternoon, and every export is new to it.
"""

import argparse
import tempfile
from contextlib import closing
from datetime import datetime, time
from pathlib import Path
from time import process_time
from zoneinfo import ZoneInfo

from benchmarks import fleets, night
from threadpoolctl import threadpool_limits

from heliowatch.fleet import load_fleet
from heliowatch.pipeline.delivery.queueing import queue_early_messages
from heliowatch.pipeline.watch.stage import watch
from heliowatch.pipeline.workspace import Workspace


def watch_seconds(of: night.Night, hour: int) -> float:
    """CPU seconds. As under Airflow, each task opens the fleet anew."""
    began = process_time()
    Workspace(load_fleet(of.config)).close()
    with closing(Workspace(load_fleet(of.config))) as workspace:
        plants = workspace.plants()
        now = datetime.combine(of.day, time(hour), ZoneInfo(plants[0].timezone))
        outcomes = watch(workspace, plants, now)
    with closing(Workspace(load_fleet(of.config))) as workspace:
        queue_early_messages(workspace)
    seconds = process_time() - began
    watched = [one for one in outcomes if one.state == "ok" and "kipped" not in one.message]
    if len(watched) < len(plants) or any("scanned" in one.message for one in watched):
        raise SystemExit(f"Not every plant was watched: {outcomes[:3]}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.watch", description=__doc__)
    parser.add_argument("kind", choices=fleets.KINDS)
    parser.add_argument("--inverters", type=int, default=1000)
    parser.add_argument("--hour", type=int, default=17, help="the local hour of the watch")
    parser.add_argument("--keep", type=Path, help="keep the trained plants here for the next run")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        template = fleets.KINDS[asked.kind](asked.keep or Path(scratch))
        for inverters in 1, asked.inverters:  # The first pays for the imports.
            fleet = night.of(template, Path(scratch), inverters)
            watched, scanned = watch_seconds(fleet, asked.hour), night.spent(fleet.run())
    print(f"watch {watched:.2f} s, night {scanned:.2f} s, ratio {watched / scanned:.2f}")


if __name__ == "__main__":
    main()
