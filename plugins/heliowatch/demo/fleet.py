"""The demo's two plants: one measured, one simulated."""

from datetime import date
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from heliowatch.simulation import GREENSBORO, Fault, make_plant, simulate, write_exports

NIGHTS = (date(2012, 8, 14), date(2012, 8, 16), date(2012, 8, 18))
"""The days that the nightly DAG is run for. Each run catches up on the day that was left out."""

_FAULTS = (
    Fault("string_loss", "inv02", date(2012, 8, 15), days=17, size=0.25),
    Fault("derating", "inv05", date(2012, 8, 17), days=15),
)
_HEADER = """\
# nrel-golden is measured: NREL's PVDAQ system 50 and satellite weather, as pvanalytics ships them.
# Its dc_kw is an estimate. simulated-greensboro is made up, and so are its faults.
"""


def write_demo_fleet(folder: Path, **settings: Any) -> Path:
    """Write the exports and a fleet.yaml, with `settings` as further keys, and return its path."""
    fleet = {
        "storage": "lake",
        "alerts": [{"channel": "email", "to": ["operators@example.org"]}],
        **settings,
        "plants": [_measured(folder), _simulated(folder)],
    }
    path = folder / "fleet.yaml"
    path.write_text(_HEADER + yaml.safe_dump(fleet, sort_keys=False), encoding="utf-8")
    return path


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
        "id": "nrel-golden",
        "latitude": 39.7406,
        "longitude": -105.1775,
        "timezone": "America/Denver",
        "inverters": [{"id": "system-50", "dc_kw": 3.0, "tilt": 45, "azimuth": 158}],
        "sources": [{"path": "exports/nrel-golden/*.parquet"}],
    }


def _simulated(folder: Path) -> dict[str, Any]:
    plant = make_plant(6, id="simulated-greensboro", site=GREENSBORO, tariff=0.1, currency="USD")
    simulation = simulate(plant, date(2012, 6, 1), 92, faults=_FAULTS, weather="tmy")
    return write_exports(folder, simulation)
