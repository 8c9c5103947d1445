"""A night of one plant with tracker rows and strings, against a tenth of it.

`python -m benchmarks.farm` simulates 100 inverters with 2,000 rows and 10,000 strings.
"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.fleets import NIGHT, check
from benchmarks.night import Night, spent
from threadpoolctl import threadpool_limits

from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import lay_out, make_plant, simulate, write_exports, write_fleet

_HISTORY_DAYS = 8


def prepared(folder: Path, inverters: int) -> Night:
    """Only the night's own export has the components, since no model learns from them."""
    plant = make_plant(inverters, id="farm", tracker=True, dc_kw=1400, ac_kw=1100)
    plant, bare = lay_out(plant, rows=20, boxes=5, strings=20), plant
    earlier = simulate(bare, NIGHT - _HISTORY_DAYS * DAY, _HISTORY_DAYS, weather="clear")
    night = simulate(plant, NIGHT, 1, weather="clear")
    config = write_fleet(folder, [night], format="csv", per="day")
    (folder / f"exports/farm/{NIGHT}.csv").unlink()
    write_exports(folder, earlier, format="csv", per="day")
    with closing(Workspace.open(config)) as workspace:
        check(replay(workspace, workspace.plants(), NIGHT - DAY, NIGHT - DAY))
    write_exports(folder, night, format="csv", per="day")
    return Night(config, NIGHT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inverters", type=int, default=100)
    inverters = parser.parse_args().inverters
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        seconds = []
        for size in inverters // 10, inverters:
            warm_up = prepared(Path(scratch, f"warm-{size}"), 1)
            tasks, peak = prepared(Path(scratch, str(size)), size).run_apart(warm_up)
            seconds.append(spent(tasks))
            print(f"{size} inverters: {seconds[-1]:.2f} s of CPU, at most {peak:.0f} MiB")
        print(f"Ten times the plant takes {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
