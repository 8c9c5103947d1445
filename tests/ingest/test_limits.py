"""Small files that would expand to gigabytes are refused, with the limit named."""

import gzip
import io
import json
import struct
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from tests.support.exports import read, workbook

from heliowatch.ingest import limits
from heliowatch.util.errors import HeliowatchError

HEAD = b"timestamp,power_ac\n2024-05-01 10:00,1\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def understated(method):
    """A zip whose directory says that its member has 100 bytes."""
    data = bytearray(zipped({"a.csv": HEAD + b" " * 2**21}, method))
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 100)
    return bytes(data)


def parquet(text, **options):
    file, rows = io.BytesIO(), len(text)
    columns = {"timestamp": pa.array(np.zeros(rows, "datetime64[s]")), "note": text}
    pq.write_table(pa.table(columns), file, compression="zstd", **options)
    return file.getvalue()


def repeated_text():
    """A workbook in which every cell refers to the same long text."""
    book = zipfile.ZipFile(io.BytesIO(workbook(a=[[7] * 100] * 20)))
    members = {name: book.read(name).replace(b'"n"><v>7', b'"s"><v>0') for name in book.namelist()}
    members["xl/sharedStrings.xml"] = b"<sst><si><t>" + b"x" * 2**20 + b"</t></si></sst>"
    return zipped(members)


def repeated_cells():
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t">'
        "<office:body><office:spreadsheet>"
        '<table:table table:name="s"><table:table-row table:number-rows-repeated="90000">'
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" '
        'office:value="1"/></table:table-row></table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def tags(count):
    rows = (f"{1715680800 + 60 * n},Inv{n} power,1\n" for n in range(count))
    return ("time,tag,value\n" + "".join(rows)).encode()


DELTA = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
BOMBS = {
    "blank lines": lambda: gzip.compress(HEAD + b"\n" * 200_000),
    "short rows": lambda: gzip.compress(b"time" + b",a" * 5000 + b"\n" + b"1\n" * 5000),
    "deflate": lambda: understated(zipfile.ZIP_DEFLATED),
    "bzip2": lambda: understated(zipfile.ZIP_BZIP2),
    "lzma": lambda: understated(zipfile.ZIP_LZMA),
    "members": lambda: zipped({"a.zip": zipped({f"{n}.csv": HEAD for n in range(400)})}),
    "dictionary": lambda: parquet(pa.repeat("x" * 2000, 2000)),
    "delta": lambda: parquet(pa.repeat("x" * 2000, 2000), **DELTA),
    "xlsx": repeated_text,
    "ods": repeated_cells,
    "JSON lists": lambda: gzip.compress(b"[" + b"[]," * 200_000 + b"[]]"),
    "JSON keys": lambda: json.dumps([{f"k{n}": 1} for n in range(2000)]).encode(),
    "XML": lambda: gzip.compress(b"<a>" + b"<b/>" * 200_000 + b"</a>"),
    "HTML": lambda: b"<table><tr><td colspan=999999999>",
    "headers": lambda: b"time" + (b"," + b"power " * 200) * 1000 + b"\n2024-05-01 10:00,1\n",
    "tags": lambda: tags(2000),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_what_expands_beyond_all_measure_is_refused(monkeypatch, kind):
    # A tenth and less of the real limits, so that the files are quick to build.
    monkeypatch.setattr(limits, "_LEAST_BYTES", 2**20)
    monkeypatch.setattr(limits, "_LEAST_ROWS", 100_000)
    monkeypatch.setattr(limits, "_LEAST_CELLS", 500_000)
    with pytest.raises(HeliowatchError, match=r"^export\.csv.*limit (of|is) \d"):
        read(BOMBS[kind]())


def test_a_month_of_zeros_compresses_well_and_is_read():
    rows = (f"{1715680800 + 300 * n}{',0' * 40}\n" for n in range(9000))
    header = "time" + "".join(f",Inv{n} power (kW)" for n in range(40))
    assert len(read(gzip.compress(f"{header}\n{''.join(rows)}".encode())).samples) == 360_000
