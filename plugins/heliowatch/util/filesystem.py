"""Options for fsspec that suit many small files, and a sign that a file has changed."""

from pathlib import Path
from typing import Any


def small_file_options(url: str) -> dict[str, Any]:
    """s3fs would ask for each file's size first, and list its folder if it is missing."""
    return {"max_concurrency": 1} if url.startswith(("s3://", "s3a://")) else {}


def file_stamp(path: Path) -> str:
    """A deployment may keep the time of modification, but cannot set that of the last change."""
    found = path.stat()
    return f"{found.st_mtime_ns} {found.st_ctime_ns} {found.st_size}"
