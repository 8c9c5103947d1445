"""Open a local file within the limits, and put a file's name before its errors."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from heliowatch.ingest import limits
from heliowatch.util.errors import HeliowatchError

_NOT_DATA = re.compile(
    r"(?i)(^|/)(\.|__MACOSX|~\$|readme|licen[cs]e|thumbs\.db|desktop\.ini)"
    r"|\.(pdf|png|jpe?g|md|html?|docx?|ya?ml|part|partial|crdownload|tmp)$"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, UnicodeError)


class NoSamples(HeliowatchError):
    """The table is not one of measurements. Other sheets of its file may be."""


class UnknownColumns(NoSamples):
    """The table has times, but no header that is recognised."""

    def __init__(self, listing: str, likeliest: str | None) -> None:
        super().__init__(
            f"has no column that is known as power, energy or weather. {listing} Name one in the "
            "source's `columns`, like {power_ac: HEADER}, or each device's in `devices`."
            + f" The likeliest is {likeliest!r}."
            * bool(likeliest)
        )
        self.likeliest = likeliest


class NamedError(HeliowatchError):
    """An error whose text already begins with the file that it is about."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before whatever is said of it."""
    try:
        yield
    except NamedError:
        raise
    except HeliowatchError as error:
        raise NamedError(f"{name}: {error}") from error
    except MemoryError as error:
        raise NamedError(
            f"{name}: needs more memory than this process's limit allows. {limits.REMEDY}"
        ) from error
    except (*_DAMAGE, pa.ArrowException) as error:
        raise NamedError(
            f"{name}: is damaged, or is still being written ({str(error)[:200]})."
        ) from error


def is_data_name(name: str) -> bool:
    """False for what lies among exports without being one: hidden files, unfinished downloads."""
    return not _NOT_DATA.search(name)


def read_file(path: Path, name: str) -> bytes:
    """A local file's bytes, unless there are too many."""
    with naming(name):
        try:
            limits.check_size(path.stat().st_size)
            with path.open("rb") as file:
                return file.read(limits.FILE_BYTES + 1)
        except OSError as error:
            raise HeliowatchError(f"cannot be opened: {error.strerror}.") from None
