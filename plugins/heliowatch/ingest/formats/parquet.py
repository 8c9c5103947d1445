"""Open a Parquet file, counting its text before that is expanded."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from heliowatch.ingest import limits
from heliowatch.ingest.table import Table, Typed
from heliowatch.util.errors import HeliowatchError

_BATCH_ROWS = 2**18


def open_parquet(data: bytes, name: str, budget: limits.Budget) -> Table:
    """Columns of lists are left out: they hold no samples, and their size is not known."""
    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(n) for n in range(about.num_row_groups)]
    rows = sum(abs(group.num_rows) for group in groups)
    limits.check_shape(rows, about.num_columns)
    budget.add_table(rows, about.num_columns)
    budget.add_bytes(sum(abs(group.total_byte_size) for group in groups))
    flat, coded, longest_row = [], [], 1
    for place in range(about.num_columns):
        column = about.schema.column(place)
        if column.max_repetition_level:
            continue
        flat.append(column.path)
        chunks = [group.column(place) for group in groups]
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            budget.add_bytes(rows * abs(column.length))
        elif column.physical_type != "BYTE_ARRAY":
            continue
        elif any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings):
            # These cannot be read as a dictionary, and each may be as long as its whole chunk.
            longest_row += max(abs(chunk.total_uncompressed_size) for chunk in chunks)
        else:
            coded.append(column.path)
    if not rows or not flat:
        raise HeliowatchError("has no rows of samples.")
    file = pq.ParquetFile(pa.BufferReader(data), metadata=about, read_dictionary=coded)
    size = max(1, min(_BATCH_ROWS, 4 * budget.most_bytes // longest_row))
    batches = file.iter_batches(size, columns=flat, use_threads=False)
    parts = [_expanded(pa.Table.from_batches([batch]), budget) for batch in batches]
    return Typed(name, pa.concat_tables(parts))


def _expanded(table: pa.Table, budget: limits.Budget) -> pa.Table:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    columns = []
    for column in table.columns:
        cells = column.combine_chunks()
        coded = pa.types.is_dictionary(cells.type)
        values = cells.dictionary if coded else cells
        if values.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
            lengths = pc.binary_length(values)
            budget.add_bytes(pc.sum(lengths.take(cells.indices) if coded else lengths).as_py() or 0)
        columns.append(cells.dictionary_decode() if coded else cells)
    return pa.Table.from_arrays(columns, table.column_names)
