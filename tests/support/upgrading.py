"""The simulated fleet in tests/storage/releases/1.0.0-fleet.zip, which 1.0.0 scanned up to `CUT`.

To write it again, with that release's source in OLD:

    python -m tests.support.upgrading FOLDER
    PYTHONPATH=OLD/plugins python tests/storage/releases/scan_with_1_0_0.py FOLDER
"""

import sys
from pathlib import Path

from tests.support.scanning import day

from heliowatch.simulation import AC_ONLY, MADRID, Fault, make_plant, simulate, write_fleet

HISTORY, CUT, RETRAINING, REPAIR, LAST = 14, 14, 17, 20, 23
ROUTES = [
    {"channel": "email", "to": ["ops@example.org"], "min_severity": 1},
    {"channel": "slack", "min_severity": 1},
]
WITH_SENSOR = ("power_ac", "poa_global", "temp_air")
WITH_DC = (*WITH_SENSOR, "voltage_dc", "current_dc", "temp_inverter")


def until_repair(kind, device, first, size=None):
    return Fault(kind, device, day(first), REPAIR - first, size)


def for_good(kind, device, first, size=None):
    return Fault(kind, device, day(first), LAST + 1 - first, size)


FIELD = [
    until_repair("outage", "inv01", 11),
    until_repair("string_loss", "inv02", 2),
    until_repair("string_loss", "inv02", 11),
    until_repair("voltage_loss", "inv03", 11, 0.1),
    until_repair("overheating", "inv04", 4, 45),
    until_repair("frozen", "inv09", 13),
    Fault("outage", "inv05", day(2), 2),
    Fault("string_loss", "inv05", day(8), 4),
    # Operators take the next three for normal, shortly before the upgrade.
    for_good("string_loss", "inv06", 8),
    for_good("underperformance", "inv07", 9),
    for_good("derating", "inv08", 7, 0.4),
]
PLANTS = {
    "field": (12, FIELD),
    "dusty": (2, [until_repair("soiling", "", 0, 0.25)]),
    "pinned": (3, [until_repair("sensor_fault", "", 5), until_repair("derating", "inv01", 7, 0.3)]),
}
ROOFS = [[until_repair("outage", "inv01", 9)], [], []]


def simulations(last):
    period = {"first": day(-HISTORY), "days": HISTORY + last + 1, "step_minutes": 30, "seed": 4}
    for number, (name, (inverters, faults)) in enumerate(PLANTS.items(), 1):
        plant = make_plant(inverters, id=name, site=MADRID.moved(40 * number, 0))
        weather, signals = ("generated", WITH_DC) if name == "field" else ("clear", WITH_SENSOR)
        yield simulate(plant, faults=faults, signals=signals, weather=weather, **period)
    for number, faults in enumerate(ROOFS):
        plant = make_plant(1, id=f"roof{number}", dc_kw=10, site=MADRID.moved(number / 2, 0))
        yield simulate(plant, faults=faults, signals=AC_ONLY, region=MADRID, **period)


def export_days(folder, days, gain=1):
    """As the loggers deliver them after the upgrade."""
    for made in simulations(max(days)):
        exports = folder / "exports" / made.plant.id
        exports.mkdir(parents=True, exist_ok=True)
        for number in days:
            samples = made.between(day(number), day(number))
            samples["power_ac"] *= gain
            samples.to_parquet(exports / f"{day(number)}.parquet", index=False)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    write_fleet(
        Path(sys.argv[1]), simulations(CUT), alerts=ROUTES, compact_after_days=1, keep_models=1
    )
