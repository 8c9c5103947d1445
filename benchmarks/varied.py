"""Simulated plants of many kinds, with faults written in: `python -m benchmarks.varied --help`.

Each seed draws a climate, geometry, step, set of signals and noise. The figures are simulated.
"""

import argparse
import json
import tempfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heliowatch import api
from heliowatch.simulation import (
    AC_ONLY,
    NO_SENSOR,
    Fault,
    Site,
    make_plant,
    random_faults,
    simulate,
    write_fleet,
)
from heliowatch.simulation.run import ALL_SIGNALS

SITES = {
    "Oslo": Site(59.9, 10.8, "Europe/Oslo"),
    "Toronto": Site(43.7, -79.4, "America/Toronto"),
    "Phoenix": Site(33.4, -112.1, "America/Phoenix"),
    "Singapore": Site(1.35, 103.8, "Asia/Singapore"),
    "Pretoria": Site(-25.7, 28.2, "Africa/Johannesburg"),
    "Melbourne": Site(-37.8, 145.0, "Australia/Melbourne"),
}
SIGNALS = {
    "all": ALL_SIGNALS,
    "no sensor": NO_SENSOR,
    "AC and irradiance": ("power_ac", "poa_global"),
    "AC only": AC_ONLY,
}
KINDS = "outage", "trip", "string_loss", "voltage_loss", "derating", "soiling", "curtailment"
GRACE = timedelta(days=3)


def draw(seed: int) -> tuple[dict[str, Any], Any]:
    """A description, and the simulation."""
    chance = np.random.default_rng(seed)

    def one_of(*choices: Any) -> Any:
        return choices[chance.integers(len(choices))]

    kind = {
        "site": one_of(*SITES),
        "inverters": one_of(1, 2, 4, 6),
        "geometry": one_of("one plane", "mixed", "tracker"),
        "configured": one_of(True, False),
        "step": one_of(5, 15, 30, 60),
        "signals": one_of(*SIGNALS),
        "noise": one_of(1, 2, 4),
        "history": one_of(45, 120, 380),
    }
    if kind["inverters"] == 1 and kind["signals"] in ("no sensor", "AC only"):
        kind["inverters"] = 3  # One inverter with no reference is measured in docs/neighbours.md.
    site = SITES[kind["site"]]
    equator = 180 if site.latitude > 0 else 0
    turns = (0, -80, 80) if kind["geometry"] == "mixed" else (one_of(-30, 0, 20),)
    planes = [(one_of(10, 20, 35), (equator + turn) % 360) for turn in turns]
    plant = make_plant(
        kind["inverters"],
        id=f"p{seed}",
        site=site,
        planes=planes,
        tracker=kind["geometry"] == "tracker",
        ac_kw=one_of(None, 75),
    )
    first = date(2023, 1, 1) + timedelta(days=int(chance.integers(365)))
    faults = random_faults(
        plant, first + timedelta(days=10), 95, seed=seed, per_year=4, kinds=KINDS
    )
    made = simulate(
        plant,
        first - timedelta(days=kind["history"]),
        kind["history"] + 140,
        faults=faults,
        seed=seed,
        step_minutes=kind["step"],
        signals=SIGNALS[kind["signals"]],
        noise=kind["noise"],
        shaded=["inv01"] * one_of(0, 1),
        ageing=0.007,
    )
    if not kind["configured"]:
        unknown = dict.fromkeys(["tilt", "azimuth", "tracker", "ac_kw"])
        inverters = [inverter.model_copy(update=unknown) for inverter in plant.inverters]
        made = replace(made, plant=plant.model_copy(update={"inverters": inverters}))
    return kind | {"first": first}, made


def judge(seed: int, folder: Path) -> dict[str, Any]:
    kind, made = draw(seed)
    config = write_fleet(folder, [made], retrain_every=28)
    api.run(kind["first"], made.days[-1], config=config)
    incidents = api.incidents(config=config)
    opened = pd.to_datetime(incidents["opened_on"]).dt.date
    explained, missed, wrong = pd.Series(False, incidents.index), [], []
    # A fault that cost under a tenth of an hour of rated power need not show.
    due = [
        fault for fault in made.faults if _cost(made, fault) > 0.1 * made.plant.inverters[0].dc_kw
    ]
    for fault in made.faults:
        here = incidents["device"].isin([fault.device, ""]) | (fault.device == "")
        during = here & (opened >= fault.first) & (opened <= fault.last + GRACE)
        explained |= during
        covering = (
            here
            & (opened <= fault.last + GRACE)
            & ~(pd.to_datetime(incidents["closed_on"]) < pd.Timestamp(fault.first))
        )
        if (
            fault in due
            and not during.any()
            and fault.cause not in set(incidents["cause"][covering])
        ):
            missed.append(f"{fault.device} {fault.kind} {fault.first}")
        elif fault in due and not _right_causes(fault, kind) & set(incidents["cause"][covering]):
            wrong.append(
                f"{fault.device} {fault.kind} {fault.first}: {set(incidents['cause'][during])}"
            )
    false = incidents[~explained]
    return {
        "seed": seed,
        **kind,
        "faults": len(due),
        "years": kind["inverters"] * 140 / 365,
        "missed": missed,
        "wrong_cause": wrong,
        "false": [
            f"{one.device} {one.cause} {one.opened_on}: {one.summary}" for one in false.itertuples()
        ],
    }


def _cost(made: Any, fault: Fault) -> float:
    lost = made.truth["lost_kwh"].unstack().loc[fault.first : fault.last]
    return float(lost[fault.device].sum() if fault.device else lost.sum().mean())


def _right_causes(fault: Fault, kind: dict[str, Any]) -> set[str]:
    """AC power alone cannot tell lost current from lost voltage."""
    vague = kind["signals"].startswith("AC") and fault.cause in ("string_loss", "voltage_loss")
    return {"underperformance" if vague else fault.cause}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--plants", type=int, default=30)
    asked, rows = parser.parse_args(), []
    for seed in range(asked.first_seed, asked.first_seed + asked.plants):
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(judge(seed, Path(scratch)))
        print(json.dumps(rows[-1], default=str), flush=True)
    faults, years = (sum(row[name] for row in rows) for name in ("faults", "years"))
    missed, wrong, false = (
        sum(len(row[name]) for row in rows) for name in ("missed", "wrong_cause", "false")
    )
    print(
        f"Simulated: {faults} faults in {years:.0f} inverter-years; "
        f"{1 - missed / faults:.0%} found; "
        f"cause right in {1 - wrong / (faults - missed):.0%} of those; "
        f"{false / years:.2f} false incidents of any category per inverter-year."
    )


if __name__ == "__main__":
    main()
