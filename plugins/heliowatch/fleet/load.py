"""Reading fleet.yaml."""

from pathlib import Path

import yaml

from heliowatch.fleet.settings import Fleet


def load_fleet(path: str | Path) -> Fleet:
    fleet = Fleet.model_validate(yaml.safe_load(Path(path).read_text(encoding="utf-8")))
    fleet._folder = Path(path).resolve().parent
    return fleet
