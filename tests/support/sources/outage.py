"""A simulated plant with one plain outage, for comparing the incidents that sources give."""

from datetime import date, timedelta
from functools import cache

import yaml

from heliowatch.simulation import Fault, make_plant, simulate

FIRST, LAST = date(2024, 5, 31), date(2024, 6, 2)
HISTORY_DAYS = 18
PLANT = make_plant(3, id="field")


@cache
def samples():
    """AC power alone, which is all that every vendor gives."""
    start, faults = FIRST - timedelta(days=HISTORY_DAYS), [Fault("outage", "inv02", FIRST, days=2)]
    made = simulate(PLANT, start, HISTORY_DAYS + 3, faults=faults, weather="clear").samples
    return made[["timestamp", "device", "power_ac"]].dropna().round({"power_ac": 3})


def write_fleet(config, settings=None, **sources):
    """The same plant under each keyword's id, with that source."""
    own = PLANT.model_dump(mode="json", exclude_defaults=True)
    plants = [
        own
        | {"id": name, "sources": [one | {"history_days": HISTORY_DAYS} if "api" in one else one]}
        for name, one in sources.items()
    ]
    fleet = {"detectors": ["performance_ratio"], "plants": plants, **(settings or {})}
    config.write_text(yaml.safe_dump(fleet))
    return config
