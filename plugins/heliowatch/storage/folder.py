"""Files in a folder or an object store, written whole or not at all."""

import contextlib
import io
import os
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from heliowatch.util.errors import HeliowatchError
from heliowatch.util.filesystem import small_file_options


class Folder:
    """Paths are relative to the root, with `/` between their parts."""

    def __init__(self, url: str, options: Mapping[str, Any] | None = None) -> None:
        try:
            if "://" in url:
                # A shared instance would keep an old login, and its listings hide new files.
                fresh = {**small_file_options(url), **(options or {}), "skip_instance_cache": True}
                self._fs, root = fsspec.core.url_to_fs(url, **fresh)
                self._fs.dircache.use_listings_cache = False
            else:  # fsspec would take `::` in a folder's name for a chain of URLs.
                self._fs, root = LocalFileSystem(), Path(url).absolute().as_posix()
        except (ImportError, ValueError) as error:
            raise HeliowatchError(f"storage: cannot use this kind of URL: {error}") from None
        self.root = root.rstrip("/")
        self.is_local = isinstance(self._fs, LocalFileSystem)

    def get(self, paths: Sequence[str]) -> dict[str, bytes]:
        """The contents of those of the files that exist."""
        found = {}
        if self.is_local:
            for path in paths:
                with (
                    contextlib.suppress(FileNotFoundError),
                    io.FileIO(f"{self.root}/{path}") as file,
                ):
                    found[path] = file.readall()
            return found
        # Unlike `cat`, this fetches concurrently without treating the paths as patterns.
        whole = [None] * len(paths)
        full = [f"{self.root}/{path}" for path in paths]
        answers = self._fs.cat_ranges(full, whole, whole, on_error="return") if paths else []
        for path, answer in zip(paths, answers, strict=True):
            if not isinstance(answer, Exception):
                found[path] = answer
            elif not isinstance(answer, FileNotFoundError):
                raise answer
        return found

    def put(self, files: Mapping[str, bytes], durable: bool = True) -> None:
        """An object store's PUT is atomic by itself; a folder needs a rename.

        `durable` waits for the disk, so that a power cut cannot leave the database ahead of it.
        """
        if self.is_local:
            for path, content in files.items():
                _replace(Path(f"{self.root}/{path}"), content, durable)
        elif files:
            self._fs.pipe({f"{self.root}/{path}": content for path, content in files.items()})

    def names(self, folder: str) -> list[str]:
        """What a folder holds, without unfinished writes."""
        try:
            paths = self._fs.ls(f"{self.root}/{folder}", detail=False)
        except FileNotFoundError:
            return []
        names = (path.rstrip("/").rpartition("/")[2] for path in paths)
        return sorted(name for name in names if not name.startswith("."))

    def remove(self, paths: Sequence[str]) -> None:
        for path in paths:
            with contextlib.suppress(FileNotFoundError):
                self._fs.rm_file(f"{self.root}/{path}")

    def sweep(self, folder: str) -> None:
        """Remove what killed writers left in a folder, and the folder if it is then empty."""
        if self.is_local:
            for draft in Path(self.root, folder).glob(".*.tmp"):
                draft.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                Path(self.root, folder).rmdir()


def _replace(target: Path, content: bytes, durable: bool) -> None:
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
