"""A simulated fleet on disk: exports, logbooks and a fleet.yaml."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import pyarrow as pa
import pyarrow.csv
import yaml

from heliowatch.logbook.write import as_csv
from heliowatch.simulation.result import Simulation

Format = Literal["csv", "parquet"]
Period = Literal["day", "month"]

MARK = "# SIMULATED by heliowatch: nothing here was measured."


def write_fleet(
    folder: Path,
    simulations: Iterable[Simulation],
    *,
    format: Format = "parquet",
    per: Period = "month",
    logbook: bool = False,
    **fleet_keys: Any,
) -> Path:
    """Write the plants and their fleet.yaml, and return its path. Keywords become its top keys.

    Each plant's logbook is always written; only with `logbook` does fleet.yaml name it.
    """
    plants = [
        write_exports(folder, simulation, format=format, per=per, logbook=logbook)
        for simulation in simulations
    ]
    fleet = {"storage": "lake", **fleet_keys, "plants": plants}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        fleet, None, dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )
    path = folder / "fleet.yaml"
    path.write_text(f"{MARK}\n{text}", encoding="utf-8")
    return path


def write_exports(
    folder: Path,
    simulation: Simulation,
    *,
    format: Format = "parquet",
    per: Period = "month",
    logbook: bool = False,
) -> dict[str, Any]:
    """Write one plant under `folder`, and return its entry for a fleet.yaml in that folder."""
    name = quote(simulation.plant.id, safe="").replace(".", "%2E")
    exports = folder / "exports" / name
    exports.mkdir(parents=True, exist_ok=True)
    pattern = "%Y-%m-%d" if per == "day" else "%Y-%m"
    for label, group in groupby(simulation.days, lambda day: day.strftime(pattern)):
        days = list(group)
        samples, path = simulation.between(days[0], days[-1]), exports / f"{label}.{format}"
        if samples.empty:
            path.unlink(missing_ok=True)
        elif format == "parquet":
            samples.to_parquet(path, index=False)
        else:
            samples["timestamp"] = samples["timestamp"].dt.as_unit("s")
            pyarrow.csv.write_csv(pa.Table.from_pandas(samples, preserve_index=False), path)
    (folder / "logbooks").mkdir(exist_ok=True)
    (folder / "logbooks" / f"{name}.csv").write_bytes(as_csv(simulation.entries))

    entry = simulation.plant.model_dump(mode="json", exclude_defaults=True)
    entry["sources"] = [{"path": f"exports/{name}/*.{format}"}]
    return entry | ({"logbook": f"logbooks/{name}.csv"} if logbook else {})
