"""Tell a file's format from its content, unpack it, and open its tables."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

from heliowatch.ingest import limits
from heliowatch.ingest.files import is_data_name, naming
from heliowatch.ingest.formats.damage import readable_text
from heliowatch.ingest.formats.delimited import open_delimited
from heliowatch.ingest.formats.json_records import open_json
from heliowatch.ingest.formats.markup import open_markup
from heliowatch.ingest.formats.parquet import open_parquet
from heliowatch.ingest.formats.workbooks import open_workbook
from heliowatch.ingest.table import Table
from heliowatch.ingest.vendors import nem12, solar_log
from heliowatch.util.errors import HeliowatchError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}


def open_tables(data: bytes, name: str, encoding: str | None = None) -> list[Table]:
    """Every table of a file, or of the files in an archive."""
    with naming(name):
        limits.check_size(len(data))
    return _Opener(encoding, limits.Budget(len(data))).open(data, name, 0)


@dataclass
class _Opener:
    encoding: str | None
    budget: limits.Budget

    def open(self, data: bytes, name: str, depth: int) -> list[Table]:
        with naming(name):
            if depth > limits.ARCHIVE_DEPTH:
                raise HeliowatchError(
                    f"is an archive within too many archives; the limit is {limits.ARCHIVE_DEPTH}. "
                    "Unpack it."
                )
            for magic, reader in _COMPRESSED.items():
                if re.match(magic, data):
                    unpacked = self._drain(partial(reader(io.BytesIO(data)).read, 2**20))
                    return self.open(unpacked, name, depth + 1)
            if re.match(rb"x[\x01^\x9c\xda]", data):
                stream = zlib.decompressobj()
                unpacked = stream.decompress(data, self.budget.most_bytes + 1)
                self.budget.add_bytes(len(unpacked))
                if not stream.eof:
                    raise EOFError("its compressed stream breaks off")
                return self.open(unpacked, name, depth + 1)
            if data.startswith(b"PK") and data[2:4] in (b"\x03\x04", b"\x05\x06"):
                return self._zip(data, name, depth)
            if data.startswith(_OLD_OFFICE):
                return open_workbook(data, name, self.budget)
            if data.startswith(b"PAR1"):
                return [open_parquet(data, name, self.budget)]
            return self._text(data, name)

    def _drain(self, read: Callable[[], bytes]) -> bytes:
        whole = io.BytesIO()
        while part := read():
            self.budget.add_bytes(whole.write(part))
        return whole.getvalue()

    def _zip(self, data: bytes, name: str, depth: int) -> list[Table]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except (NotImplementedError, ValueError) as error:
            raise zipfile.BadZipFile(error) from None
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        if any(member.flag_bits & 1 for member in members):
            raise HeliowatchError("is protected by a password. Unpack it.")
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return open_workbook(data, name, self.budget)
        self.budget.add_members(len(members))
        tables = []
        for member in members:
            if member.file_size and is_data_name(member.filename):
                packed = self._member(archive, member)
                for table in self.open(packed, f"{name}, {member.filename}", depth + 1):
                    table.label = table.label or PurePosixPath(member.filename).stem
                    tables.append(table)
        if not tables:
            raise HeliowatchError("is an archive with no data in it.")
        return tables

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
        """Its stated size is not trusted: what it really unpacks to is counted."""
        member.file_size = 2**62
        # zipfile bounds only what deflate gives at a time, so other methods are fed in crumbs.
        bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        size = 2**20 if bounded else 64
        try:
            stream = archive.open(member)
        except (NotImplementedError, ValueError, OverflowError) as error:
            raise HeliowatchError(f"cannot be unpacked ({error}). Unpack it.") from None
        stream.MIN_READ_SIZE = size  # type: ignore[attr-defined]
        with stream:
            return self._drain(partial(stream.read, size))

    def _text(self, data: bytes, name: str) -> list[Table]:
        text, guessed, loss = readable_text(data, self.encoding, self.budget)
        start = text[:4096].lstrip()
        if not start and not text.strip():
            raise HeliowatchError("is empty.")
        if re.match(r"(```|//).*\s+[{\[]", start):
            raise HeliowatchError("is JSON after a code fence or a comment. Remove that line.")
        tables: list[Table]
        if re.match(r"<[?!A-Za-z]", start):
            tables = open_markup(text, name, self.budget)
        elif re.match(r"\{|\[\s*([\[{\]]|$)", start):
            tables = open_json(text, name, self.budget)
        elif solar_log.is_day_file(start):
            tables = [solar_log.open_day_file(text, name, self.budget)]
        elif nem12.is_nem12(start):
            tables = [nem12.open_nem12(text, name, self.budget)]
        else:
            tables = [open_delimited(text, name, self.budget)]
        tables[0].losses.append(loss)
        if guessed:
            tables[0].notes.append(f"The text is not UTF-8; read as {guessed} (`encoding`).")
        return tables
