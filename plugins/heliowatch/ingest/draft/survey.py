"""Read a folder of exports, and group its files into sources."""

import fnmatch
import glob
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from heliowatch.domain.units import Unit
from heliowatch.fleet import Source
from heliowatch.ingest import Export, read_export
from heliowatch.ingest.draft.components import Logged, logged_by
from heliowatch.ingest.export import any_coincide, common_order
from heliowatch.ingest.files import is_data_name, read_file
from heliowatch.ingest.split import UNNAMED
from heliowatch.ingest.timestamps.days import AmbiguousDates
from heliowatch.util.errors import HeliowatchError

_KILOWATT = Unit("power")


@dataclass
class Group:
    """Files named alike: one source."""

    pattern: str
    outputs: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each file's `timestamp` as written, `utc_offset`, `device` and `power_ac`."""
    notes: list[str] = field(default_factory=list)
    device: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """Further keys of the source, such as `columns`."""
    assumed: frozenset[str] = frozenset()
    """The signals whose unit the files do not state."""
    unit: Unit = _KILOWATT
    """The one in which the power was read."""
    logged: Logged = field(default_factory=dict)

    def samples(self) -> pd.DataFrame:
        rows = pd.concat(self.outputs.values(), ignore_index=True)
        return rows.assign(device=self.device) if self.device else rows


class File(NamedTuple):
    name: str
    rows: pd.DataFrame
    """As in `Group.outputs`."""
    export: Export
    """Without its samples."""
    settings: dict[str, Any]
    """The keys of a source that it was read with."""
    order: bool | None
    """Whether its source's other files show the day to come first."""
    logged: Logged

    @property
    def site(self) -> str:
        return self.settings.get("site") or min(self.export.sites, default="")

    @property
    def production(self) -> pd.DataFrame:
        return self.rows.dropna(subset="power_ac")


def data_names(folder: Path) -> list[str]:
    """The relative paths of the files that may be exports, without those of a lake."""
    lakes = [marker.parent for marker in folder.rglob("heliowatch.json")]
    paths = (p for p in folder.rglob("*") if p.is_file() and not any(map(p.is_relative_to, lakes)))
    return sorted(filter(is_data_name, (path.relative_to(folder).as_posix() for path in paths)))


def read_files(folder: Path, names: Iterable[str]) -> tuple[list[File], list[str]]:
    """The files that can be scanned, and why each of the others is left out."""
    found = {name: _read(folder, name) for name in names}
    alike: dict[str, list[str]] = defaultdict(list)
    for name in found:
        alike[_mask(name, r"\d+")].append(name)
    for own in alike.values():
        found |= _with_common_order(folder, {name: found[name] for name in own})
    # A guess at the column is made only where no file gives the production by itself.
    if not any(len(file.production) for file in found.values() if isinstance(file, File)):
        for own in alike.values():
            results = (r.export if isinstance(r, File) else _cause(r) for r in map(found.get, own))
            if header := next(filter(None, (getattr(r, "likeliest", "") for r in results)), ""):
                found |= {name: _read(folder, name, columns={"power_ac": header}) for name in own}
    files = [file for file in found.values() if isinstance(file, File)]
    return files, [str(error) for error in found.values() if not isinstance(error, File)]


def _with_common_order(
    folder: Path, found: dict[str, File | Exception]
) -> dict[str, File | Exception]:
    """The files with ambiguous dates, read again in the order that their source shows."""
    causes = {name: _cause(result) for name, result in found.items()}
    doubts = {name: cause for name, cause in causes.items() if isinstance(cause, AmbiguousDates)}
    shown = [file.export.day_first for file in found.values() if isinstance(file, File)]
    order = common_order(shown, [*doubts.values()])
    return {} if order is None else {name: _read(folder, name, order) for name in doubts}


def by_site(folder: Path, files: list[File]) -> list[File]:
    """Where some file has rows of several sites, each file once for each site that it names."""
    if all(len(file.export.sites) < 2 for file in files):
        return files
    parts = (
        _read(folder, file.name, file.order, **file.settings, site=site) if site else file
        for file in files
        for site in sorted(file.export.sites) or [""]
    )
    return [part for part in parts if isinstance(part, File)]


def _cause(result: object) -> object:
    return getattr(result, "__cause__", None)


def _read(folder: Path, name: str, order: bool | None = None, **keys: Any) -> File | Exception:
    try:
        data, source = read_file(folder / name, name), Source(path=name, **keys)
        export = read_export(data, name, source, day_first=order, as_written=True)
    except HeliowatchError as error:
        return error
    if export.coarse:
        return HeliowatchError(f"{name}: has steps of over an hour, which cannot be scanned.")
    rows = export.samples.reindex(columns=["timestamp", "utc_offset", "device", "power_ac"])
    if export.marks_ends and len(rows) > rows["device"].nunique():
        rows["timestamp"] -= rows.groupby("device")["timestamp"].diff().median()
    return File(
        name, rows, replace(export, samples=pd.DataFrame()), keys, order, logged_by(export.samples)
    )


def group_files(files: list[File], names: list[str], plant: str) -> list[Group]:
    """One plant's sources, whose patterns take in none of the folder's other `names`."""
    unnamed = {
        file.name: (file.rows["timestamp"].min(), file.rows["timestamp"].max())
        for file in files
        if (file.production["device"] == UNNAMED).any()
    }
    # Files that name no device are of one inverter, unless they cover the same time.
    has_others = any((file.production["device"] != UNNAMED).any() for file in files)
    by_name = unnamed if has_others or any_coincide(unnamed.values()) else {}
    others = sorted(set(names) - {file.name for file in files})
    narrowed = cache(lambda pattern: _narrowed(pattern, others))
    groups: dict[str, Group] = {}
    for name, rows, export, settings, _, logged in files:
        dated, device = _mask(name, r"(19|20)\d\d"), None
        masks = [_mask(name, r"\d+"), dated][name in by_name :]
        if name in by_name:
            device = re.sub(r"[-_ /]*\*|\.[^/]*$", "", dated).strip("-_ /")
            device = re.sub(rf"^{re.escape(plant)}[-_ /]+", "", device)
        pattern = next(filter(None, map(narrowed, masks)), glob.escape(name))
        group = groups.setdefault(pattern, Group(pattern, device=device, settings={**settings}))
        group.outputs[name] = rows.copy()
        new = (note for note in export.notes if note.startswith("Not read"))
        group.notes = [*dict.fromkeys([*(group.notes or export.notes), *new])]
        for own, signals in logged.items():
            group.logged.setdefault(device or own, set()).update(signals)
        group.assumed |= export.assumed
        group.unit = export.units.get("power_ac", group.unit)
    return [*groups.values()]


def _narrowed(pattern: str, others: list[str]) -> str:
    """Each * stands for digits. Empty if no way to write that keeps the other files out."""
    spellings = [re.sub(r"(?<!\[)\*", digits, pattern) for digits in ("*", "[0-9]*", "*[0-9]")]
    return next((spelling for spelling in spellings if not fnmatch.filter(others, spelling)), "")


def _mask(name: str, digits: str) -> str:
    """A glob for a file and those that differ from it only in such numbers."""
    return re.sub(rf"{digits}([-_. ]?\d+)*(?=.*\.)", "*", glob.escape(name))
