"""Read a folder of exports, and group its files into sources."""

import fnmatch
import glob
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from heliowatch.domain.units import Unit
from heliowatch.fleet import Source
from heliowatch.ingest import Export, read_export
from heliowatch.ingest.export import any_coincide, common_order
from heliowatch.ingest.files import UnknownColumns, is_data_name, read_file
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

    def samples(self) -> pd.DataFrame:
        rows = pd.concat(self.outputs.values(), ignore_index=True)
        return rows.assign(device=self.device) if self.device else rows


@dataclass
class Survey:
    groups: list[Group]
    left_out: list[str]
    """Why each of the other files is."""

    def samples(self) -> pd.DataFrame:
        return pd.concat([group.samples() for group in self.groups], ignore_index=True)


def survey(folder: Path, track: Callable[[list[str]], Iterable[str]] = iter) -> Survey:
    lakes = [marker.parent for marker in folder.rglob("heliowatch.json")]
    paths = (p for p in folder.rglob("*") if p.is_file() and not any(map(p.is_relative_to, lakes)))
    names = sorted(filter(is_data_name, (path.relative_to(folder).as_posix() for path in paths)))
    groups: dict[str, Group] = {}
    left_out: dict[str, str] = {}
    orders: dict[str, list[bool | None]] = defaultdict(list)
    doubts: dict[str, dict[str, AmbiguousDates]] = defaultdict(dict)

    likeliest: dict[str, dict[str, str]] = defaultdict(dict)
    columns: dict[str, dict[str, str | None]] = defaultdict(dict)

    def add(name: str, day_first: bool | None) -> None:
        pattern = _mask(name, r"\d+")
        try:
            data, source = (
                read_file(folder / name, name),
                Source(path=name, columns=columns[pattern]),
            )
            export = read_export(data, name, source, day_first=day_first, as_written=True)
        except HeliowatchError as error:
            left_out[name] = str(error)
            if isinstance(error.__cause__, UnknownColumns) and error.__cause__.likeliest:
                likeliest[pattern][name] = error.__cause__.likeliest
            if isinstance(error.__cause__, AmbiguousDates):
                doubts[pattern][name] = error.__cause__
            return
        if export.coarse:
            left_out[name] = f"{name}: has steps of over an hour, which cannot be scanned."
            return
        left_out.pop(name, None)
        orders[pattern].append(export.day_first)
        if export.likeliest:
            likeliest[pattern][name] = export.likeliest
        _include(groups.setdefault(pattern, Group(pattern)), name, export)

    for name in track(names):
        add(name, None)
    # A guess at the column is made only where no file gives the production by itself.
    if not doubts and not any(g.samples()["power_ac"].notna().any() for g in groups.values()):
        for pattern, named in list(likeliest.items()):
            columns[pattern] = {"power_ac": statistics.mode(named.values())}
            groups.pop(pattern, None)
            for name in [name for name in names if _mask(name, r"\d+") == pattern]:
                add(name, None)
    for pattern, doubted in list(doubts.items()):
        order = common_order(orders[pattern], [*doubted.values()])
        for name in list(doubted) * (order is not None):
            add(name, order)
    for pattern, group in groups.items():
        group.settings |= {"columns": columns[pattern]} if columns[pattern] else {}
    sources = _name_devices([*groups.values()])
    for group in sources:
        group.pattern = _narrowed(group.pattern, set(names) - set(group.outputs))
    return Survey(sources, [*left_out.values()])


def _include(group: Group, name: str, export: Export) -> None:
    rows = export.samples.reindex(columns=["timestamp", "utc_offset", "device", "power_ac"])
    if export.marks_ends and len(rows) > rows["device"].nunique():
        rows["timestamp"] -= rows.groupby("device")["timestamp"].diff().median()
    group.outputs[name] = rows
    group.notes = group.notes or export.notes
    group.assumed |= export.assumed
    group.unit = export.units.get("power_ac", group.unit)


def _narrowed(pattern: str, others: set[str]) -> str:
    """Each * stands for digits. It says so where it would take in other files too."""
    spellings = [re.sub(r"(?<!\[)\*", digits, pattern) for digits in ("*", "[0-9]*", "*[0-9]")]
    return min(spellings, key=lambda spelling: len(fnmatch.filter(others, spelling)))


def _mask(name: str, digits: str) -> str:
    """A glob for a file and those that differ from it only in such numbers."""
    return re.sub(rf"{digits}([-_. ]?\d+)*(?=.*\.)", "*", glob.escape(name))


def _name_devices(groups: list[Group]) -> list[Group]:
    """Files that name no device are of one inverter, unless they cover the same time."""
    unnamed = {
        name: (rows["timestamp"].min(), rows["timestamp"].max())
        for group in groups
        for name, rows in group.outputs.items()
        if (rows["device"] == UNNAMED).any() and rows["power_ac"].notna().any()
    }
    has_others = any(
        (rows["device"] != UNNAMED)[rows["power_ac"].notna()].any()
        for g in groups
        for rows in g.outputs.values()
    )
    if not any_coincide(unnamed.values()) and not has_others:
        return groups
    parted: dict[str, Group] = {}
    for group in groups:
        for name, rows in group.outputs.items():
            pattern, device = group.pattern, None
            if name in unnamed:
                pattern = _mask(name, r"(19|20)\d\d")
                device = re.sub(r"[-_ /]*\*|\.[^/]*$", "", pattern).strip("-_ /")
            own = replace(
                group, pattern=pattern, outputs={}, device=device, settings={**group.settings}
            )
            parted.setdefault(pattern, own).outputs[name] = rows
    return [*parted.values()]
