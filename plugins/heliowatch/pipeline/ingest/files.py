"""The files that a source's path stands for."""

import glob
import os
import re
import stat
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import fsspec
from fsspec.implementations.local import LocalFileSystem

from heliowatch.fleet import Fleet
from heliowatch.ingest import limits
from heliowatch.ingest.files import is_data_name, naming
from heliowatch.util.errors import HeliowatchError


class Found(NamedTuple):
    name: str
    """As people know it: from the folder of fleet.yaml, where it lies below that."""
    key: str
    """Under which it is remembered."""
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


_Entry = tuple[str, int, float, str]
"""A file's location, size, time of modification and ETag."""


def find_files(fleet: Fleet, path: str, storage_options: Mapping[str, Any]) -> list[Found]:
    """A file, everything under a folder, or what a glob matches."""
    home = fleet.locate(".").rstrip("/") + "/"
    if "://" in path:
        # The store's login is sent to no other kind of server.
        same_store = path.split("://")[0] == fleet.storage.split("://")[0]
        filesystem, pattern = fsspec.core.url_to_fs(path, **(storage_options if same_store else {}))
        entries = _remote(filesystem, pattern)
    else:
        filesystem, entries = LocalFileSystem(), _local(fleet.locate(path.replace("\\", "/")), home)
    lake = fleet.locate(fleet.storage).split("://")[-1].rstrip("/") + "/"
    found = []
    for at, size, modified, tag in entries:
        name, base = at.removeprefix(home), at.rpartition("/")[2]
        if not at.startswith(lake) and (is_data_name(base) or path.endswith(base)):
            version = f"{size} {modified} {tag}"
            found.append(Found(name, name, at, size, modified, version, filesystem))
    return found


def _remote(filesystem: fsspec.AbstractFileSystem, pattern: str) -> Iterator[_Entry]:
    filesystem.invalidate_cache()
    search = filesystem.glob if glob.has_magic(pattern) else filesystem.find
    for location, entry in search(pattern, detail=True).items():
        if entry.get("type") == "file":
            # Each kind of store has its own name and type for the time.
            keys = ("mtime", "LastModified", "last_modified", "updated", "created")
            moment = next((entry[key] for key in keys if key in entry), 0)
            moment = moment.timestamp() if isinstance(moment, datetime) else moment
            modified = moment if isinstance(moment, float | int) else 0
            yield location, entry["size"], modified, entry.get("ETag") or entry.get("etag") or ""


def _local(path: str, home: str) -> Iterator[_Entry]:
    """With `glob` and `os`: fsspec and pathlib are slow over years of daily files."""
    if Path(path).exists():
        pattern = glob.escape(path) + "/**" * Path(path).is_dir()
    else:
        pattern = glob.escape(home) + path.removeprefix(home) if path.startswith(home) else path
        if re.fullmatch(r"\.[A-Za-z]+", suffix := Path(path).suffix):  # Windows programs write .CSV
            either = "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix[1:])
            pattern = f"{pattern.removesuffix(suffix)}.{either}"
    for location in glob.iglob(pattern, recursive=True):  # noqa: PTH207
        try:
            about = os.stat(location)  # noqa: PTH116
        except FileNotFoundError:
            continue
        if stat.S_ISREG(about.st_mode):
            yield location, about.st_size, about.st_mtime, ""


def in_order_of_arrival(files: list[Found]) -> list[Found]:
    """Oldest first. Files copied together have times that mean nothing, and go by name."""
    ranks: dict[str, int] = {}
    rank, last = 0, float("-inf")
    for file in sorted(files, key=lambda file: file.modified):
        rank += file.modified - last >= 1
        ranks[file.name], last = rank, file.modified
    return sorted(files, key=lambda file: (ranks[file.name], file.name))
