"""A file's bytes as tables. The format is told from the content, never from the name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from heliowatch.ingest import limits
from heliowatch.ingest.delimited import open_delimited
from heliowatch.ingest.records import open_json
from heliowatch.ingest.table import Grid, Table, Typed
from heliowatch.util.encoding import decode
from heliowatch.util.errors import HeliowatchError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NOT_DATA = re.compile(
    r"(?i)(^|/)(\.|__MACOSX|~\$|readme|licen[cs]e|thumbs\.db|desktop\.ini)"
    r"|\.(pdf|png|jpe?g|md|html?|docx?|ya?ml|part|partial|crdownload|tmp)$"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, pa.ArrowException, UnicodeError)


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
    except _DAMAGE as error:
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


def open_tables(data: bytes, name: str, encoding: str | None = None) -> list[Table]:
    """Every table of a CSV, workbook, Parquet or JSON file, or of a zip or gzip of them."""
    with naming(name):
        limits.check_size(len(data))
    return _Opener(encoding).open(data, name, 0)


@dataclass
class _Opener:
    encoding: str | None
    unpacked: int = 0

    def open(self, data: bytes, name: str, depth: int) -> list[Table]:
        with naming(name):
            if depth > limits.ARCHIVE_DEPTH:
                raise HeliowatchError("is an archive within too many archives. Unpack it.")
            if data.startswith(b"\x1f\x8b"):
                return self.open(self._gunzip(data), name, depth + 1)
            if data.startswith(b"PK") and data[2:4] in (b"\x03\x04", b"\x05\x06"):
                return self._zip(data, name, depth)
            if data.startswith(_OLD_OFFICE):
                return _workbook(data, name)
            if data.startswith(b"PAR1"):
                return [_parquet(data, name)]
            return self._text(data, name)

    def _count(self, size: int) -> None:
        self.unpacked += size
        limits.check_unpacked(self.unpacked)

    def _gunzip(self, data: bytes) -> bytes:
        # Measured first, so that a bomb is refused without having been held in memory.
        with gzip.open(io.BytesIO(data)) as stream:
            while part := stream.read(2**22):
                self._count(len(part))
        return gzip.decompress(data)

    def _zip(self, data: bytes, name: str, depth: int) -> list[Table]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise HeliowatchError(f"holds over {limits.ARCHIVE_MEMBERS:,} files. Unpack it.")
        if any(member.flag_bits & 1 for member in members):
            raise HeliowatchError("is protected by a password. Unpack it.")
        self._count(sum(member.file_size for member in members))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            _check_sheets(archive)
            return _workbook(data, name)
        tables = []
        for member in members:
            if member.file_size and is_data_name(member.filename):
                try:
                    packed = archive.read(member)
                except NotImplementedError as error:
                    raise HeliowatchError(f"cannot be unpacked ({error}). Unpack it.") from None
                for table in self.open(packed, f"{name}, {member.filename}", depth + 1):
                    table.label = table.label or PurePosixPath(member.filename).stem
                    tables.append(table)
        if not tables:
            raise HeliowatchError("is an archive with no data in it.")
        return tables

    def _text(self, data: bytes, name: str) -> list[Table]:
        text, guessed = decode(data, self.encoding)
        start = text[:4096].lstrip()
        if not start and not text.strip():
            raise HeliowatchError("is empty.")
        if start.startswith(("<", "%PDF")) or len(re.findall("[\x00-\x08]", start)) > 20:
            raise HeliowatchError(
                "is not CSV, a workbook, Parquet or JSON. If a spreadsheet program opens it, "
                "save it from there as xlsx."
            )
        if re.match(r"(```|//).*\s+[{\[]", start):
            raise HeliowatchError("is JSON after a code fence or a comment. Remove that line.")
        is_json = re.match(r"\{|\[\s*([\[{\]]|$)", start)
        tables: list[Table] = open_json(text, name) if is_json else [open_delimited(text, name)]
        if guessed:
            tables[0].notes.append(f"The text is not UTF-8; read as {guessed} (`encoding`).")
        return tables


def _parquet(data: bytes, name: str) -> Table:
    file = pq.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_unpacked(
        sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
    )
    return Typed(name, file.read(use_threads=False))


def _check_sheets(archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one far-off cell could cost gigabytes."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            sheet = archive.read(member)
            rows = max(map(int, re.findall(rb'row r="(\d{1,9})"', sheet)), default=0)
            if rows * 702 > limits.SHEET_CELLS or re.search(rb' r="[A-Z]{3}', sheet):
                filled = set(re.findall(rb' r="([A-Z]{1,3})\d+"[^>]*[^/]>', sheet))
                last = max(filled, key=lambda letters: (len(letters), letters), default=b"")
                columns = sum((code - 64) * 26**place for place, code in enumerate(last[::-1]))
                limits.check_shape(rows, columns, limits.SHEET_CELLS)


def _workbook(data: bytes, name: str) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        sheets = {title: book.get_sheet_by_name(title) for title in names}
        grids = {
            title: s.to_python(skip_empty_area=False) for title, s in sheets.items() if s.height
        }
    except CalamineError as error:
        raise HeliowatchError(
            f"is a workbook that is damaged, protected or still being written ({error})."
        ) from None
    if not grids:
        raise HeliowatchError("is an empty workbook.")
    return [
        Grid(name if len(grids) == 1 else f"{name}, sheet {title!r}", rows, label=title)
        for title, rows in grids.items()
    ]
