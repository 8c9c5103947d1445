"""The files that a source's path stands for."""

import glob
import os
import re
import stat
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from heliowatch.errors import HeliowatchError
from heliowatch.fleet import Fleet
from heliowatch.ingest import limits
from heliowatch.ingest.files import is_data_name, naming


@dataclass(frozen=True)
class Found:
    name: str
    """As people know it: from the folder of fleet.yaml, where it lies below that."""
    location: str
    size: int
    modified: float
    version: str
    filesystem: fsspec.AbstractFileSystem

    def read(self) -> bytes:
        with naming(self.name):
            limits.check_size(self.size)
            try:
                data = self.filesystem.cat_file(self.location, 0, self.size + 1)
            except OSError as error:
                raise HeliowatchError(f"cannot be opened: {error.strerror or error}.") from None
            if len(data) != self.size:
                raise HeliowatchError("is still being written.")
        return data


def find_files(fleet: Fleet, path: str, storage_options: Mapping[str, Any]) -> list[Found]:
    """A file, everything under a folder, or what a glob matches."""
    home = fleet.locate(".").rstrip("/") + "/"
    if "://" in path:
        # The store's login is sent to no other kind of server.
        same_store = path.split("://")[0] == fleet.storage.split("://")[0]
        filesystem, pattern = fsspec.core.url_to_fs(path, **(storage_options if same_store else {}))
        filesystem.invalidate_cache()
        entries = filesystem.glob(pattern, detail=True) if glob.has_magic(pattern) else None
        entries = filesystem.find(pattern, detail=True) if entries is None else entries
    else:
        filesystem, entries = LocalFileSystem(), _local(fleet, path.replace("\\", "/"), home)
    lake = fleet.locate(fleet.storage).split("://")[-1].rstrip("/") + "/"
    found = []
    for location, entry in sorted(entries.items()):
        wanted = is_data_name(location.rpartition("/")[2]) or path.endswith(location[-12:])
        if wanted and entry.get("type") == "file" and not location.startswith(lake):
            moment = next(
                (
                    entry[key]
                    for key in entry
                    if re.match("(?i)mtime|last.?mod|updated|created", key)
                ),
                0,
            )
            moment = moment.timestamp() if isinstance(moment, datetime) else moment
            version = f"{entry['size']} {moment} {entry.get('ETag') or entry.get('etag') or ''}"
            modified = moment if isinstance(moment, float | int) else 0
            name = location.removeprefix(home)
            found.append(Found(name, location, entry["size"], modified, version, filesystem))
    return found


def _local(fleet: Fleet, path: str, home: str) -> dict[str, dict[str, Any]]:
    """With the standard library: fsspec's glob is slow over years of daily files."""
    literal = fleet.locate(path)
    if os.path.exists(literal):  # noqa: PTH110
        pattern = glob.escape(literal) + "/**" * os.path.isdir(literal)  # noqa: PTH112
    else:
        pattern = (
            glob.escape(home) + literal.removeprefix(home) if literal.startswith(home) else literal
        )
        # Windows programs write .CSV.
        pattern = re.sub(
            r"\.[A-Za-z]+$",
            lambda end: re.sub(r"\w", lambda c: f"[{c[0].lower()}{c[0].upper()}]", end[0]),
            pattern,
        )
    entries = {}
    for location in glob.iglob(pattern, recursive=True):  # noqa: PTH207
        try:
            about = os.stat(location)  # noqa: PTH116
        except FileNotFoundError:
            continue
        if stat.S_ISREG(about.st_mode):
            entries[location] = {"type": "file", "size": about.st_size, "mtime": about.st_mtime}
    return entries


def in_order_of_arrival(files: list[Found]) -> list[Found]:
    """Oldest first. Files copied together have times that mean nothing, and go by name."""
    ranks: dict[str, int] = {}
    rank, last = 0, float("-inf")
    for file in sorted(files, key=lambda file: file.modified):
        rank += file.modified - last >= 1
        ranks[file.name], last = rank, file.modified
    return sorted(files, key=lambda file: (ranks[file.name], file.name))
