"""A night's readings with what was expected of them, handed from one task to the next.

Working these out is most of a scoring task's cost, and all four tasks need the same.
"""

import pandas as pd

from heliowatch.domain.learning import Model
from heliowatch.domain.readings import Readings
from heliowatch.domain.site import Site
from heliowatch.storage import model_file
from heliowatch.storage.folder import Folder, slug


class Handover:
    """One file for each plant. `key` names all that went into it, so a stale one is never used."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def put(self, key: str, readings: Readings) -> None:
        arrays = {
            "slots": readings.sun.index.tz_convert(None).to_numpy(),
            "sun": readings.sun.to_numpy(),
            "day": readings.day,
            **{f"signal {name}": values for name, values in readings.signals.items()},
        }
        labels = {"key": key, "sun": list(readings.sun.columns)}
        content = model_file.encode(Model(list(readings.signals), readings.devices, labels, arrays))
        self._folder.put({_path(readings.plant): content}, durable=False)

    def get(self, key: str, plant: Site) -> Readings | None:
        path = _path(plant)
        found = model_file.decode(self._folder.get([path]).get(path, b""), path)
        if found is None or found.settings["key"] != key:
            return None
        slots = pd.DatetimeIndex(found.arrays["slots"], tz="UTC")
        sun = pd.DataFrame(found.arrays["sun"], slots, found.settings["sun"])
        signals = {name: found.arrays[f"signal {name}"] for name in found.features}
        return Readings(plant, sun, found.arrays["day"], found.inverters, signals)

    def remove(self, plant: Site) -> None:
        self._folder.remove([_path(plant)])


def _path(plant: Site) -> str:
    return f"handover/{slug(plant.id)}.zip"
