"""The demo's plants: one that was measured in 2012, and a simulated fleet that ends yesterday."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import yaml

from heliowatch.simulation import (
    AC_ONLY,
    Fault,
    Simulation,
    Site,
    lay_out,
    make_plant,
    simulate,
    write_exports,
)

MEASURED = "nrel-golden"
MEASURED_MONTH = date(2012, 8, 1), date(2012, 8, 31)
"""It holds the real outage of 16 August."""
FIELD = "simulated-field"
_ROOFS = {
    # Rating in kWp, tilt and azimuth.
    "simulated-roof-bakery": (12.0, 20, 160),
    "simulated-roof-clinic": (24.0, 10, 180),
    "simulated-roof-school": (36.0, 15, 210),
}
TRACKERS = "simulated-trackers"
SIMULATED = [FIELD, TRACKERS, *_ROOFS]

_SITE = Site(14.72, -17.18, "Africa/Dakar")
"""Near Dakar the sun stands high and the air is dusty, in whichever month the demo is run."""
_SEED = 410
"""Its weather is bright, and dry in the last month."""
_DAYS = 110
_DAYS_SCANNED = 62
"""Enough to hold the whole of last month."""
_HEADER = """\
# nrel-golden is measured: NREL's PVDAQ system 50 and satellite weather, as pvanalytics ships them.
# Its dc_kw is an estimate. The other plants are simulated, and so are their faults.
"""


def yesterday() -> date:
    return datetime.now(UTC).astimezone(ZoneInfo(_SITE.timezone)).date() - timedelta(days=1)


def first_scan(last: date) -> date:
    """The models learn from the simulated days before it."""
    return last - timedelta(days=_DAYS_SCANNED - 1)


def write_demo_fleet(folder: Path, last: date, **settings: Any) -> Path:
    """Write exports up to `last` and a fleet.yaml with `settings` added, and return its path."""
    owner = {"to": ["owner@example.org"], "plants": [FIELD, MEASURED], "categories": []}
    fleet = {
        "storage": "lake",
        "retrain_every": 28,
        "alerts": [
            {"channel": "email", "to": ["operators@example.org"]},
            {"channel": "email", **owner, "monthly_report": True, "failures": False},
        ],
        **settings,
        "plants": [*(write_exports(folder, one) for one in _simulated(last)), _measured(folder)],
    }
    path = folder / "fleet.yaml"
    path.write_text(_HEADER + yaml.safe_dump(fleet, sort_keys=False), encoding="utf-8")
    return path


def _simulated(last: date) -> Iterator[Simulation]:
    def ago(days: int) -> date:
        return last - timedelta(days=days)

    def run(name: str, faults: list[Fault], mount: dict[str, Any], **options: Any) -> Simulation:
        # A plant's name seeds its weather, which these neighbours must share.
        plant = make_plant(id=FIELD, site=_SITE, currency="EUR", **mount)
        plant = (
            lay_out(plant, rows=4, boxes=0, strings=0, meter=False) if name == TRACKERS else plant
        )
        simulation = simulate(plant, ago(_DAYS - 1), _DAYS, faults=faults, seed=_SEED, **options)
        return replace(simulation, plant=plant.model_copy(update={"id": name}))

    faults = [
        Fault("curtailment", "", ago(32), days=3),
        Fault("soiling", "", ago(29), days=30, size=0.085),
        Fault("hunting", "inv05", ago(11), days=10),
        Fault("outage", "inv05", ago(1), days=2),
        Fault("string_loss", "inv02", ago(6), days=7, size=0.25),
    ]
    prices = {"tariff": 0.09, "cleaning_cost": 450}
    yield run(
        FIELD, faults, {"inverters": 6, "dc_kw": 120, "ac_kw": 110, "planes": [(15, 180)], **prices}
    )
    stalled = [Fault("tracker_stall", "inv02-row3", ago(4), days=5)]
    yield run(TRACKERS, stalled, {"inverters": 2, "dc_kw": 150, "tracker": True, "tariff": 0.07})
    for name, (dc_kw, *plane) in _ROOFS.items():
        faults = [Fault("outage", "inv01", ago(9), days=2)] if name.endswith("school") else []
        mount = {"inverters": 1, "dc_kw": dc_kw, "planes": [plane], "tariff": 0.18}
        yield run(name, faults, mount, signals=AC_ONLY)


def _measured(folder: Path) -> dict[str, Any]:
    data = Path(str(distribution("pvanalytics").locate_file("pvanalytics/data")))
    power = pd.read_parquet(data / "system_50_ac_power_2_full_DST.parquet").dropna()
    weather = pd.read_parquet(data / "system_50_ac_power_2_full_DST_psm3.parquet")
    # The logger's times all say -07:00, but its clock followed summer time.
    clock = power["measured_on"].dt.tz_localize(None)
    times = clock.dt.tz_localize("America/Denver", ambiguous="NaT", nonexistent="NaT")
    inverter = pd.DataFrame(
        {"timestamp": times, "device": "system-50", "power_ac": power["ac_power_2"] / 1000}
    ).dropna()
    satellite = weather[["ghi", "temp_air"]].assign(timestamp=weather["index"], device="satellite")

    exports = folder / "exports" / "nrel-golden"
    exports.mkdir(parents=True, exist_ok=True)
    inverter.to_parquet(exports / "inverter.parquet", index=False)
    satellite[satellite["timestamp"] >= times.min()].to_parquet(
        exports / "weather.parquet", index=False
    )
    return {
        "id": MEASURED,
        "latitude": 39.7406,
        "longitude": -105.1775,
        "timezone": "America/Denver",
        "inverters": [{"id": "system-50", "dc_kw": 3.0, "tilt": 45, "azimuth": 158}],
        "sources": [{"path": "exports/nrel-golden/*.parquet"}],
    }
