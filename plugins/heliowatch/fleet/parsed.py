"""Keep a large fleet in parsed form, so that a task reads only its plants and their neighbours.

The copy lies in the user's private temporary folder and never in the lake, since fleet.yaml may
hold passwords. It is used only while fleet.yaml and the files that it names are unchanged.
"""

import hashlib
import json
import os
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

from heliowatch.fleet.load import load_fleet
from heliowatch.fleet.settings import PART, Fleet
from heliowatch.util.collector import without_collector

_FORMAT = 1
_LEAST_INVERTERS = 200
"""A smaller fleet is parsed in a few hundredths of a second."""


def load_part(path: str | Path, ids: Iterable[str] | None = None) -> Fleet:
    """A fleet with at least those plants and their neighbours; by default with all its plants."""
    path = Path(path)
    # Without a usable copy, for whatever reason, fleet.yaml itself is read.
    with suppress(OSError, ValueError, KeyError), _copy_of(path).open("rb") as file:
        with without_collector():
            fleet = _read(file, path, ids)
        if fleet and not fleet.inventory_has_changed():
            return fleet
    return load_and_keep(path)


def load_and_keep(path: str | Path) -> Fleet:
    """The whole fleet, from its own files."""
    path, before = Path(path), None
    with suppress(OSError):
        before = _key(path)
    fleet = load_fleet(path)
    if sum(len(plant.inverters) for plant in fleet.plants) >= _LEAST_INVERTERS:
        with suppress(OSError):
            if before == _key(path):
                _write(fleet, before, _copy_of(path))
    return fleet


def _key(path: Path) -> str:
    return f"{_FORMAT} {hashlib.sha256(path.read_bytes()).hexdigest()}"


def _copy_of(path: Path) -> Path:
    if not hasattr(os, "getuid"):
        raise PermissionError("no folder can be known to be private")
    folder = Path(tempfile.gettempdir(), f"heliowatch-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    # Not resolved, or a link that moves with each deployment would leave a copy each time.
    return folder / f"fleet-{hashlib.sha256(bytes(path.absolute())).hexdigest()[:16]}.jsonl"


def _write(fleet: Fleet, key: str, target: Path) -> None:
    """A line of settings with the place of each plant's line, and then those lines."""
    index = fleet.plant_index()
    lines = [
        _line(
            [plant.model_dump(mode="json", exclude_unset=True), [n.id for n in index.near(plant)]]
        )
        for plant in fleet.plants
    ]
    header = {
        "key": key,
        "settings": fleet.model_dump(mode="json", exclude_unset=True, exclude={"plants"}),
        "stamps": {str(path): stamp for path, stamp in fleet._stamps.items()},
        "places": dict(zip(fleet.plant_ids, accumulate(map(len, lines), initial=0), strict=False)),
    }
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        draft.write_bytes(b"".join([_line(header), *lines]))
        draft.replace(target)


def _line(data: Any) -> bytes:
    return json.dumps(data, separators=(",", ":")).encode() + b"\n"


def _read(file: IO[bytes], path: Path, ids: Iterable[str] | None) -> Fleet | None:
    header = json.loads(file.readline())
    if header["key"] != _key(path):
        return None
    places, start = header["places"], file.tell()

    def read(names: Iterable[str]) -> dict[str, Any]:
        found = {}
        for name in names:
            file.seek(start + places[name])
            found[name] = json.loads(file.readline())
        return found

    lines = read(ids or places)
    lines |= read({other for _, near in lines.values() for other in near} - set(lines))
    plants = [plant for plant, _ in lines.values()]
    fleet = Fleet.model_validate(header["settings"] | {"plants": plants}, context=PART)
    fleet._folder = path.resolve().parent
    fleet._stamps = {Path(name): stamp for name, stamp in header["stamps"].items()}
    fleet._plant_ids = list(places)
    fleet._near = {name: near for name, (_, near) in lines.items()}
    return fleet
