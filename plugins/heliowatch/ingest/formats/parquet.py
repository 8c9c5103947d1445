"""Open a Parquet file."""

import pyarrow as pa
import pyarrow.parquet as pq

from heliowatch.ingest import limits
from heliowatch.ingest.formats.table import Table, Typed


def open_parquet(data: bytes, name: str) -> Table:
    file = pq.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_unpacked(
        sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
    )
    return Typed(name, file.read(use_threads=False))
