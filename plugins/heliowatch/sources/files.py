"""Files in a folder or on any fsspec store, as a source."""

import glob
import os
import re
import stat
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fsspec import AbstractFileSystem

from heliowatch.fleet import Fleet, Plant, Source
from heliowatch.ingest import limits
from heliowatch.ingest.files import is_data_name
from heliowatch.sources.access import Access
from heliowatch.sources.contract import Listing, Period, Piece, Unavailable
from heliowatch.sources.stores import Store
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.secrets import masked_url

_LAKE_FILE = re.compile(
    r"heliowatch\.(json|db.*)|[a-z]+/(.+/)?([^/]+-)?[0-9a-f]{10}(/.+|\.zip)"
    r"|handover/[0-9a-f]{16}\.parquet"
)
_LAKE_AREAS = re.compile(
    r"heliowatch\.|(raw|samples|rejected|curves|models|handover|logbooks|replies)/"
)
_TIME_KEYS = ("mtime", "LastModified", "last_modified", "updated", "created")
_TAG_KEYS = ("ETag", "etag", "Content-MD5", "Last-Modified")
_SETTLED_SECONDS = 120
"""A server's times are whole seconds, by a clock that may be off, so a file younger than this can
change again without showing it."""


class _Entry(NamedTuple):
    location: str
    size: int | None
    modified: float
    tag: str = ""


def list_pieces(
    source: Source, plant: Plant, period: Period, known: dict[str, str], access: Access
) -> Listing:
    """A file, everything under a folder, or what a glob matches."""
    fleet = access.fleet
    home = fleet.locate(".").rstrip("/") + "/"
    fetch: Callable[[_Entry], bytes]
    if "://" in source.path:
        store = Store(source, access)
        pattern, fetch = store.pattern, lambda entry: store.read(entry.location)
        try:
            entries = store.use(partial(_remote, store))
        except Unavailable:
            raise
        except HeliowatchError as error:
            raise Unavailable(f"{source.name}: {error}") from None
    else:
        pattern, fetch = fleet.locate(source.path.replace("\\", "/")), _fetch_local
        entries = list(_local(pattern, home))
    in_lake = _lake_test(fleet, source.path, pattern)
    logbook = fleet.locate(plant.logbook) if plant.logbook else None
    pieces = []
    for entry in entries:
        at, base = entry.location, entry.location.rpartition("/")[2]
        if at != logbook and not in_lake(at) and (is_data_name(base) or source.path.endswith(base)):
            name = _printable(masked_url(at.removeprefix(home), is_reached=True))
            version = f"{entry.size} {entry.modified} {entry.tag}"
            pieces.append(Piece(name, version, entry.modified, partial(_read, entry, fetch)))
    nothing = f"No export matches {source.name!r}. Check the source's `path`."
    return Listing(pieces, [] if pieces else [nothing])


def _printable(name: str) -> str:
    """Bytes of a name that are not UTF-8 are written as escapes, so that no two names merge."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _lake_test(fleet: Fleet, path: str, pattern: str) -> Callable[[str], bool]:
    """Whether a location is one of the lake's own files, which may lie among the exports."""
    ours, _, root = fleet.locate(fleet.storage).rpartition("://")
    root = root.rstrip("/") + "/"
    if (ours or "file") != (path.rpartition("://")[0] or "file"):
        return lambda _: False
    if not f"{pattern}/".startswith(root):
        return lambda location: location.startswith(root)
    return lambda location: all(
        shape.match(location.removeprefix(root)) for shape in (_LAKE_AREAS, _LAKE_FILE)
    )


def _read(entry: _Entry, fetch: Callable[[_Entry], bytes]) -> bytes:
    limits.check_size(entry.size or 0)
    data = fetch(entry)
    if entry.size is not None and len(data) != entry.size:
        raise HeliowatchError("is still being written.")
    return data


def _fetch_local(entry: _Entry) -> bytes:
    try:
        with Path(entry.location).open("rb") as file:
            return file.read((entry.size or 0) + 1)
    except OSError as error:
        raise HeliowatchError(f"cannot be opened: {error.strerror}.") from None


def _remote(store: Store, filesystem: AbstractFileSystem) -> list[_Entry]:
    filesystem.invalidate_cache()
    pattern = store.pattern
    is_web = store.protocol in ("http", "https")
    try:
        if glob.has_magic(pattern.partition("?")[0] if is_web else pattern):
            found = filesystem.glob(pattern, detail=True)
        elif is_web and not pattern.endswith("/"):
            found = {pattern: filesystem.info(pattern)}
        else:
            found = filesystem.find(pattern, detail=True)
        entries = [_entry(at, about) for at, about in found.items() if about.get("type") == "file"]
        if not entries:
            _check_reachable(store, filesystem)
    except (FileNotFoundError, PermissionError) as error:
        # Not retried, and no sign that the server is down for other plants.
        raise HeliowatchError(
            f"cannot be listed: {store.reason(error.__cause__ or error)} Check the source's "
            "`path`, and the login and rights of its connection."
        ) from None
    return entries


def _check_reachable(store: Store, filesystem: AbstractFileSystem) -> None:
    """fsspec's searches pass over errors, so that a refusal would look like an empty folder."""
    folder = re.split(r"[*?\[]", store.pattern)[0].rpartition("/")[0] or "/"
    try:
        filesystem.ls(folder if folder != "/" or store.pattern[0] == "/" else store.pattern)
    except FileNotFoundError:
        if bucket := store.pattern.partition("/")[0]:
            try:
                filesystem.ls(bucket)
            except PermissionError:
                return  # The login is confined to a prefix.


def _entry(location: str, about: dict[str, Any]) -> _Entry:
    # Each kind of store has its own name and type for the time.
    moment = next((about[key] for key in _TIME_KEYS if key in about), 0)
    moment = moment.timestamp() if isinstance(moment, datetime) else moment
    modified = moment if isinstance(moment, float | int) else 0
    tag = next((about[key] for key in _TAG_KEYS if about.get(key)), "")
    if not tag and not 0 < modified < time.time() - _SETTLED_SECONDS:
        tag = f"listed at {time.time_ns()}"  # Read again next time; the content then decides.
    return _Entry(location, about.get("size"), modified, tag)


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
            yield _Entry(location, about.st_size, about.st_mtime)
