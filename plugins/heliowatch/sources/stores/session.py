"""What the SFTP and FTP file systems share."""

from typing import Any

from fsspec import AbstractFileSystem

TIMEOUT = 30


class Session(AbstractFileSystem):
    """A login on a server. With `info`, `ls` and `cat_file`, fsspec provides the searches."""

    cachable = False
    root_marker = "/"

    def walk(self, *arguments: Any, **options: Any) -> Any:
        return super().walk(*arguments, **options | {"on_error": _raise_unless_absent})


def _raise_unless_absent(error: OSError) -> None:
    """A search may pass over a folder that is closed to us, but not over a broken session."""
    if not isinstance(error, FileNotFoundError | PermissionError):
        raise error


def is_on(value: object) -> bool:
    """A switch in a connection's extra, which may be text."""
    return str(value).lower() in ("true", "1", "yes")
