"""Options for fsspec that suit many small files."""

from typing import Any


def small_file_options(url: str) -> dict[str, Any]:
    """s3fs would ask for each file's size first, and list its folder if it is missing."""
    return {"max_concurrency": 1} if url.startswith(("s3://", "s3a://")) else {}
