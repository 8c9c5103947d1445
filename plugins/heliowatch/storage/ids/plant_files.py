"""All of a plant's files in the lake."""

import re
from collections.abc import Iterator

from heliowatch.storage.folder import Folder
from heliowatch.util.slug import slug

_RAW = "raw"
_DEPTHS = {"samples": 2, "rejected": 2, "models": 2, "reports": 1, "logbooks": 1, _RAW: 2}
"""How far below the plant's folder the files lie. `raw` goes last, and so marks unfinished work."""
_OF_AREAS = ("curves", "damaged", "damaged/curves")
"""Folders that hold further areas."""
_HANDOVER = re.compile(r"[0-9a-f]{16}\.parquet|([a-z0-9-]+-)?[0-9a-f]{10}\.bin")
"""The second is of release 1.1.0. A team's own exports may lie beside them."""


def stored_slugs(folder: Folder) -> set[str]:
    """Of the plants that have raw partitions."""
    return set(folder.names(_RAW))


def copy(folder: Folder, old: str, new: str, overwrite: bool) -> None:
    for place, names in _contents(folder, old):
        target = place.replace(f"/{slug(old)}", f"/{slug(new)}", 1)
        present = () if overwrite else folder.names(target)
        files = folder.get([f"{place}/{name}" for name in names if name not in present])
        moved = {target + path.removeprefix(place): content for path, content in files.items()}
        folder.put(moved, durable=not place.startswith("curves"))


def remove(folder: Folder, plant: str) -> None:
    remove_handovers(folder)
    for place, depth in _places(folder, plant):
        remove_tree(folder, place, depth)


def remove_handovers(folder: Folder) -> None:
    """Those of all plants, which share the files. A task that misses one does its work again."""
    names = filter(_HANDOVER.fullmatch, folder.names("handover"))
    folder.remove([f"handover/{name}" for name in names])


def remove_tree(folder: Folder, place: str, depth: int) -> None:
    for inner, names in _walk(folder, place, depth):
        folder.remove([f"{inner}/{name}" for name in names])
        folder.sweep(inner)


def _places(folder: Folder, plant: str) -> list[tuple[str, int]]:
    areas = [f"{top}/{name}" for top in _OF_AREAS for name in folder.names(top)]
    depths = {area: 2 for area in areas if area not in _OF_AREAS} | _DEPTHS
    return [(f"{area}/{slug(plant)}", depth) for area, depth in depths.items()]


def _contents(folder: Folder, plant: str) -> Iterator[tuple[str, list[str]]]:
    for place, depth in _places(folder, plant):
        yield from (found for found in _walk(folder, place, depth) if found[1])


def _walk(folder: Folder, place: str, depth: int) -> Iterator[tuple[str, list[str]]]:
    """Each folder with the names of its files, the inner folders first."""
    names = folder.names(place)
    files = [name for name in names if depth == 1 or name.endswith(".json")]
    for name in names:
        if name not in files:
            yield from _walk(folder, f"{place}/{name}", depth - 1)
    yield place, files
