"""Tables as Parquet files that carry a checksum of all their bytes.

Parquet's own checksums cover the pages, but not the footer with the columns' names.
"""

import zlib

import pyarrow as pa
import pyarrow.parquet as pq

_KEY = "heliowatch.crc32"
_MARK = b"crc32:"
_BLANK = b"00000000"


class Damaged(ValueError):
    """The bytes are not those that were written."""


def encode(table: pa.Table, codec: str) -> bytes:
    sink = pa.BufferOutputStream()
    text = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
    options = {"compression": codec, "use_dictionary": text, "write_statistics": False}
    with pq.ParquetWriter(sink, table.schema, **options) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_KEY: _MARK + _BLANK})
    content = sink.getvalue().to_pybytes()
    start = content.rindex(_MARK + _BLANK) + len(_MARK)
    return content[:start] + _checksum(content, start) + content[start + len(_BLANK) :]


def decode(content: bytes) -> pa.Table:
    """Raises `Damaged`. Files of lake format 1 have no checksum, and are only checked for form."""
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    mark = content.rfind(_MARK, max(footer, 0))
    start = mark + len(_MARK)
    if mark >= 0 and content[start : start + len(_BLANK)] != _checksum(content, start):
        raise Damaged("its checksum is wrong")
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        table = file.read(use_threads=False)
        if mark < 0:
            if _KEY.encode() in (file.metadata.metadata or {}):
                raise Damaged("its checksum is unreadable")
            # Damaged text and column names would otherwise fail later, perhaps in a neighbour.
            table.validate(full=True)
            _ = table.schema.names
    except MemoryError:  # Arrow's own is an ArrowException too.
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        if mark >= 0:
            raise  # The bytes are right, so the trouble is the machine's.
        raise Damaged(str(error)) from None
    return table


def _checksum(content: bytes, start: int) -> bytes:
    """Of everything but its own place."""
    view = memoryview(content)
    return b"%08x" % zlib.crc32(view[start + len(_BLANK) :], zlib.crc32(view[:start]))
