"""Tell a file's format from its content, unpack it, and open its tables."""

import gzip
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import PurePosixPath

from heliowatch.ingest import limits
from heliowatch.ingest.files import is_data_name, naming
from heliowatch.ingest.formats.delimited import open_delimited
from heliowatch.ingest.formats.json_records import open_json
from heliowatch.ingest.formats.parquet import open_parquet
from heliowatch.ingest.formats.table import Table
from heliowatch.ingest.formats.workbooks import check_sheets, open_workbook
from heliowatch.util.encoding import decode
from heliowatch.util.errors import HeliowatchError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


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
                return open_workbook(data, name)
            if data.startswith(b"PAR1"):
                return [open_parquet(data, name)]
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
            check_sheets(archive)
            return open_workbook(data, name)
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
