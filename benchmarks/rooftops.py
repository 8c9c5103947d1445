"""Roofs with one inverter and no sensor: `python -m benchmarks.rooftops distance|satellite`."""

import argparse
import json
import tempfile
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.signals import SATELLITE
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries.export import find_incidents
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import (
    AC_ONLY,
    MADRID,
    Fault,
    Simulation,
    make_plant,
    simulate,
    write_fleet,
)

DAY = timedelta(days=1)
SETTINGS: dict[str, Any] = {"detectors": [], "retrain_every": 28}

FIRST, HISTORY, DAYS = date(2024, 4, 1), 120, 210
PLANES = [(30, 180), (20, 130), (35, 230), (15, 180), (25, 100), (40, 200), (25, 260)]
KINDS = [
    ("outage", 3, 1.0),
    ("string_loss", 10, 0.1),
    ("derating", 7, 0.45),
    ("string_loss", 10, 0.25),
    ("trip", 1, 1.0),
]
"""With the days and the size of each."""

NREL_DAYS, LOSS, LOSS_DAYS, LOSS_EVERY = (date(2012, 4, 15), date(2013, 12, 31)), 0.1, 10, 60


def roofs(km: float, seed: int) -> list[Simulation]:
    """Nine roofs on a square grid, `km` apart, each with a fault every six weeks."""
    found = []
    for n in range(9):
        site = MADRID.moved(km * (n // 3 - 1), km * (n % 3 - 1))
        plant = make_plant(1, id=f"roof{n}", site=site, dc_kw=6, planes=[PLANES[n % len(PLANES)]])
        faults = [
            Fault(kind, "inv01", FIRST + (3 + 3 * n + 42 * turn) * DAY, days, size)
            for turn, (kind, days, size) in enumerate(KINDS[n % 5 :] + KINDS[: n % 5])
        ]
        period = FIRST - HISTORY * DAY, HISTORY + DAYS
        found.append(
            simulate(plant, *period, faults=faults, seed=seed, signals=AC_ONLY, region=MADRID)
        )
    return found


def judge(
    faults: Mapping[str, Sequence[Fault]], incidents: Sequence[Any], days: int, within: int = 99
) -> dict[str, Any]:
    """A fault is found if an equipment or soiling incident opens while it lasts, or a day after."""
    raised = [
        one
        for one in incidents
        if CAUSES[one.cause].category == "equipment" or one.cause == "soiling"
    ]
    found: dict[str, list[bool]] = {}
    explained = []
    for plant, own in faults.items():
        for fault in own:
            hits = [
                i
                for i in raised
                if i.plant == plant and fault.first <= i.opened_on <= fault.last + DAY
            ]
            in_time = any((one.opened_on - fault.first).days < within for one in hits)
            found.setdefault(f"{fault.kind} {fault.size}", []).append(in_time)
            explained += hits
    every = [one for kind in found.values() for one in kind]
    healthy = len(faults) * days - sum(fault.days for own in faults.values() for fault in own)
    return {
        "faults": len(every),
        "recall": round(sum(every) / len(every), 2) if every else None,
        "false_per_inverter_year": round((len(raised) - len(explained)) * 365 / healthy, 2),
        "other_per_inverter_year": round((len(incidents) - len(raised)) * 365 / healthy, 2),
        "by_kind": {name: f"{sum(kind)}/{len(kind)}" for name, kind in sorted(found.items())},
    }


def scanned(config: Path, first: date, last: date) -> list[Any]:
    workspace = Workspace.open(config)
    failed = [
        one for one in replay(workspace, workspace.plants(), first, last) if one.state == "failed"
    ]
    if failed:
        raise SystemExit(failed[0].message)
    return list(find_incidents(workspace, workspace.plants()))


def distance(folder: Path, km: float, seed: int) -> dict[str, Any]:
    """At a distance of 0 the comparison is off."""
    simulations = roofs(km, seed)
    config = write_fleet(folder, simulations, neighbours={"max_km": 1.5 * km}, **SETTINGS)
    incidents = scanned(config, FIRST, FIRST + (DAYS - 1) * DAY)
    return {"km": km} | judge({one.plant.id: one.faults for one in simulations}, incidents, DAYS)


def nrel_samples(faults: Sequence[Fault]) -> pd.DataFrame:
    """NREL's system 50 with its PSM3 weather, as pvanalytics ships them."""
    data = files("pvanalytics") / "data"
    power = pd.read_parquet(str(data / "system_50_ac_power_2_full_DST.parquet"))
    # Its stamps all say -07:00, but follow summer time.
    local = power["measured_on"].dt.tz_localize(None)
    kw = power["ac_power_2"].astype(float) / 1000
    for fault in faults:
        kw[local.dt.date.between(fault.first, fault.last)] *= 1 - LOSS
    stamps = local.dt.tz_localize("America/Denver", ambiguous="NaT", nonexistent="NaT")
    sky = pd.read_parquet(str(data / "system_50_ac_power_2_full_DST_psm3.parquet"))
    # PSM3 gives instants, and a sample is stamped with the start of its interval.
    starts = sky["index"].dt.tz_convert("UTC") - pd.Timedelta(minutes=15)
    parts = [
        pd.DataFrame({"timestamp": stamps.dt.tz_convert("UTC"), "device": "inv01", "power_ac": kw}),
        sky[["ghi", "temp_air"]].astype(float).assign(timestamp=starts, device=SATELLITE),
    ]
    return pd.concat(parts).dropna(subset="timestamp")


def nrel_faults(offset: int) -> list[Fault]:
    first, last = NREL_DAYS
    starts = range(offset, (last - first).days - LOSS_DAYS, LOSS_EVERY)
    return [Fault("string_loss", "inv01", first + start * DAY, LOSS_DAYS, LOSS) for start in starts]


NREL_PLANT = {
    "latitude": 39.74,
    "longitude": -105.17,
    "timezone": "America/Denver",
    "inverters": [{"id": "inv01", "dc_kw": 3.5}],
}


def satellite(folder: Path, offsets: Sequence[int]) -> dict[str, Any]:
    """A copy of the system for each offset, and one as it was measured."""
    faults = {f"from{offset}": nrel_faults(offset) for offset in offsets}
    faults["measured"] = []
    plants = []
    for name, own in faults.items():
        nrel_samples(own).to_parquet(folder / f"{name}.parquet", index=False)
        plants.append({"id": name, **NREL_PLANT, "sources": [{"path": f"{name}.parquet"}]})
    config = folder / "fleet.yaml"
    config.write_text(yaml.safe_dump({"plants": plants, "neighbours": {"max_km": 0}, **SETTINGS}))
    incidents = scanned(config, *NREL_DAYS)
    as_measured = [f"{one.opened_on} {one.cause}" for one in incidents if one.plant == "measured"]
    days = (NREL_DAYS[1] - NREL_DAYS[0]).days
    return judge(faults, incidents, days, within=7) | {"as_measured": as_measured}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.rooftops", description=__doc__)
    parser.add_argument("part", choices=["distance", "satellite"])
    parser.add_argument("--km", type=float, nargs="+", default=[1, 5, 15, 30, 0])
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--offsets", type=int, nargs="+", default=range(5, 60, 10), metavar="DAYS")
    asked = parser.parse_args()
    for km in asked.km if asked.part == "distance" else [None]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            found = (
                satellite(folder, asked.offsets) if km is None else distance(folder, km, asked.seed)
            )
            print(json.dumps(found), flush=True)


if __name__ == "__main__":
    main()
