"""Gather a fleet's plants from fleet.yaml, the files that it includes, and tables."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from heliowatch.fleet.document import Document, read_document
from heliowatch.fleet.plants import Plant
from heliowatch.fleet.tables import (
    COLUMNS,
    COMPONENT_KEYS,
    INVERTER_KEYS,
    PLANT_KEYS,
    SOURCE_KEYS,
    naming,
    read_table,
)
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.filesystem import file_stamp
from heliowatch.util.section import Section, suggest

Place = tuple[str | int, ...]


def _one_of(names: Sequence[str], what: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"not {what}.{suggest(name, names)}")
        return name

    return AfterValidator(check)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _expanded(path: str) -> Path:
    """`Path.expanduser` raises for a name such as Excel's ~$plants.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _with_path(value: Any) -> Any:
    return [{"path": one} if isinstance(one, str) else one for one in _listed(value)]


class Table(Section):
    """A CSV or workbook with a row for each plant or for each inverter."""

    path: str = Field(min_length=1)
    """Relative to fleet.yaml."""
    columns: dict[Annotated[str, _one_of(COLUMNS, "a column of a table")], str | None] = {}
    """A key to the table's header, where they differ; null if the table has no such column."""


_SHARED_KEYS = [key for key in Plant.model_fields if key not in ("id", "name", "previous_ids")]


class Inventory(Section):
    include: Annotated[list[str], BeforeValidator(_listed)] = []
    """Files or globs, relative to fleet.yaml, that hold further plants."""
    tables: Annotated[list[Table], BeforeValidator(_with_path)] = []
    """Tables that hold further plants, or the inverters of plants."""
    plant_defaults: dict[Annotated[str, _one_of(_SHARED_KEYS, "a key of a plant")], Any] = {}
    """Keys for each plant that lacks them. `{plant}` in a path or a `site` is the plant's id."""

    def included(self, folder: Path, pattern: str) -> list[Path]:
        names = glob.glob(str(_expanded(pattern)), root_dir=folder, recursive=True)  # noqa: PTH207
        return [folder / name for name in sorted(names) if (folder / name).is_file()]

    def stamps(self, folder: Path) -> dict[Path, str]:
        """Changes when one of the files does, or when one comes or goes."""
        paths = [path for pattern in self.include for path in self.included(folder, pattern)]
        paths += [folder / _expanded(table.path) for table in self.tables]
        return {path: file_stamp(path) for path in paths if path.exists()}


class Gathered:
    """The plants as plain data, and where each part of them was written."""

    def __init__(self, document: Document, inventory: Inventory, plants: list[Any]) -> None:
        self._document, own = document, document.path
        # The folder in which `stamps` and the sources look. Errors keep a path as it was given.
        folder = (own.resolve() if own.is_symlink() else own).parent
        self.plants = [dict(plant) if isinstance(plant, dict) else plant for plant in plants]
        self._origins: dict[Place, tuple[Document | str, Place]] = {}
        self._table_sources: dict[int, dict[str, str]] = {}
        seen = {document.path.resolve()}
        for number, pattern in enumerate(inventory.include):
            if not (paths := inventory.included(folder, pattern)):
                where = self.locate(
                    ("include", number) if len(inventory.include) > 1 else ("include",)
                )[0]
                raise HeliowatchError(f"{where}: include: no file matches {pattern!r}.")
            for path in paths:
                if path.resolve() not in seen:
                    seen.add(path.resolve())
                    self._include(read_document(path), folder)
        self._numbers = {
            plant["id"]: number
            for number, plant in enumerate(self.plants)
            if isinstance(plant, dict) and isinstance(plant.get("id"), str)
        }
        for table in inventory.tables:
            path = folder / _expanded(table.path)
            for line, row in read_table(path, table.columns):
                self._add_row(f"{path}, line {line}", row)
        for number, plant in enumerate(self.plants):
            if isinstance(plant, dict):
                self._complete(number, plant, inventory.plant_defaults)

    def locate(self, place: Sequence[str | int]) -> tuple[str, Place]:
        """The file and line of a place in the fleet, and that place as the file has it."""
        ends = (end for end in range(len(place), 0, -1) if tuple(place[:end]) in self._origins)
        end = next(ends, 0)
        origin, base = self._origins.get(tuple(place[:end]), (self._document, ()))
        inner = (*base, *place[end:])
        return (origin, inner) if isinstance(origin, str) else origin.locate(inner)

    def _include(self, document: Document, folder: Path) -> None:
        """It holds one plant, a list of them, such a list under `plants`, or a draft by `init`."""
        data, base = document.data(), ()
        if isinstance(data, dict) and data.get("storage") == "lake":
            data = _from_draft(data, Path(os.path.relpath(document.path.parent, folder)))
        if isinstance(data, dict) and "plants" in data:
            for key in data.keys() - {"plants"}:
                raise HeliowatchError(
                    f"{document.locate([key])[0]}: {key}: an included file holds only plants. "
                    "Move this key to fleet.yaml."
                )
            data, base = data["plants"], ("plants",)  # type: ignore[assignment]
        for number, plant in enumerate(_listed(data) if data else []):
            inner = (*base, number) if isinstance(data, list) else base
            self._origins["plants", len(self.plants)] = document, inner
            self.plants.append(dict(plant) if isinstance(plant, dict) else plant)

    def _add_row(self, where: str, row: dict[str, str]) -> None:
        if (number := self._numbers.setdefault(row["plant"], len(self.plants))) == len(self.plants):
            self.plants.append({"id": row["plant"]})
            self._origins["plants", number] = where, ()
        plant, source = self.plants[number], self._table_sources.setdefault(number, {})
        for keys, target, inside in (PLANT_KEYS, plant, ()), (SOURCE_KEYS, source, ("sources", 0)):
            for key in filter(row.__contains__, keys):
                place: Place = ("plants", number, *inside, key)  # type: ignore[assignment]
                if key not in target:
                    target[key], self._origins[place] = row[key], (where, (key,))
                elif target[key] != row[key]:
                    raise HeliowatchError(
                        f"{where}: the {key} of {row['plant']!r} differs from that in "
                        f"{self.locate(place)[0]}. Give it once, or alike."
                    )
        own = naming(row, "plant")
        if "name" in own:  # A register may spell it in several ways, which stops nothing.
            plant.setdefault("name", own["name"])
        if previous := own.get("previous_ids", []):
            plant["previous_ids"] = [*_listed(plant.get("previous_ids", [])), *previous]
        inverter = {key: row[key] for key in INVERTER_KEYS if key in row}
        if "component_kind" in row:  # Its row names the inverter that it belongs to.
            component = {key: row[name] for name, key in COMPONENT_KEYS.items() if name in row}
            earlier = _listed(plant.get("components", []))
            plant["components"] = [*earlier, component | {"parent": row.get("inverter")}]
            self._origins["plants", number, "components", len(earlier)] = where, ()
        elif "inverter" in row or inverter:
            inherited = {"previous_ids": previous} if previous and "inverter" not in row else {}
            inverter |= inherited | naming(row, "inverter")
            earlier = _listed(plant.get("inverters", []))
            if earlier and "inverter" not in row:
                raise HeliowatchError(
                    f"{where}: names no inverter, although {row['plant']!r} has several. Give each "
                    "its id in the column `inverter`."
                )
            # A rooftop's one inverter needs no name of its own.
            plant["inverters"] = [*earlier, {"id": row.get("inverter", row["plant"]), **inverter}]
            self._origins["plants", number, "inverters", len(earlier)] = where, ()

    def _complete(self, number: int, plant: dict[str, Any], defaults: dict[str, Any]) -> None:
        for key in defaults.keys() - plant.keys():
            plant[key] = _with_id(key, defaults[key], str(plant.get("id")))
            self._origins["plants", number, key] = self._document, ("plant_defaults", key)
        if source := self._table_sources.get(number):
            # A row's keys complete the first source, or replace it if it is of another kind.
            first, *others = _listed(plant.get("sources") or [{}])
            fits = isinstance(first, dict) and first.keys() >= source.keys() & {"path", "api"}
            merged = first | source if fits else source
            if "api" not in merged:
                merged.pop("site", None)  # A register's own name for the place.
            if merged:
                plant["sources"] = [merged, *others]


def _from_draft(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A draft also works alone, so it has a store and defaults, and its paths start at itself."""

    def moved(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [moved(key, one) for one in value]
        if isinstance(value, dict):
            return {name: moved(name, one) for name, one in value.items()}
        if key in ("path", "logbook") and isinstance(value, str) and not re.match("~|.*://", value):
            return Path(glob.escape(str(folder)) if key == "path" else folder, value).as_posix()
        return value

    kept = {key: value for key, value in data.items() if key not in ("storage", "plant_defaults")}
    defaults = data.get("plant_defaults") or {}
    if not isinstance(defaults, dict) or not isinstance(kept.get("plants"), list):
        return data
    plants = [
        _with_id("", defaults, str(plant.get("id"))) | plant if isinstance(plant, dict) else plant
        for plant in kept["plants"]
    ]
    return kept | {"plants": moved("", plants)}


def _with_id(key: str, value: Any, plant: str) -> Any:
    if isinstance(value, list):
        return [_with_id(key, one, plant) for one in value]
    if isinstance(value, dict):
        return {name: _with_id(name, one, plant) for name, one in value.items()}
    if isinstance(value, str) and key in ("path", "site", "logbook"):
        return value.replace("{plant}", glob.escape(plant) if key == "path" else plant)
    return value
