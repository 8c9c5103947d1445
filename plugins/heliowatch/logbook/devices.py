"""Which devices a logbook's line means."""

import re

from heliowatch.fleet import Plant
from heliowatch.logbook.taxonomy import plain

_WHOLE_PLANT = {"", "all", "plant", "site", "whole plant", "all inverters", "n a", "alle", "todos"}
_INVERTER_WORDS = r"^(inverter|inverters|inv|wechselrichter|wr|inversor) "


def named_devices(cell: str, plant: Plant) -> list[str] | None:
    """Their ids, or one empty id for the whole plant. None if a name fits no device, or several."""
    ids = [*plant.inverter_ids, *{i.sensor for i in plant.inverters if i.sensor}]
    known = {name: name for name in ids} | plant.current_ids
    if whole := _match(cell, known):
        return [whole]
    if plain(cell) in _WHOLE_PLANT or plain(cell) in plant_names(plant):
        return [""]
    found = [_match(part, known) for part in re.split(r"[,;+&\n]|\band\b", cell) if part.strip()]
    return [name for name in found if name] if all(found) else None


def plant_names(plant: Plant) -> set[str]:
    """All that a logbook may call the plant, in plain form."""
    return set(map(plain, [plant.id, plant.label, *plant.previous_ids]))


def _match(name: str, known: dict[str, str]) -> str | None:
    for form in (str.strip, plain, _loose, _last_part):
        fitting = {device for written, device in known.items() if form(written) == form(name)}
        if len(fitting) == 1:
            return fitting.pop()
    return None


def _loose(name: str) -> str:
    """The same for "Inverter 3", "INV-03" and "3"."""
    parts = re.findall(r"\d+|[^\d ]+", plain(name))
    return re.sub(_INVERTER_WORDS, "", " ".join(part.lstrip("0") or "0" for part in parts))


def _last_part(name: str) -> str:
    """Portals put the logger's name in front: "Dongle-17/Roof 2" is "Roof 2" to people."""
    return _loose(name.rpartition("/")[2])
