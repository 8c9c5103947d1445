"""The largest input that is read. Past a limit a file is refused before it can fill the memory."""

from heliowatch.util.errors import HeliowatchError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 1024 * 2**20
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
COLUMNS = 10_000
CELLS = 200_000_000
SHEET_CELLS = 50_000_000
_REMEDY = "Export a shorter period or fewer devices per file."


def check_size(size: int) -> None:
    if size > FILE_BYTES:
        raise HeliowatchError(f"is over the limit of {FILE_BYTES >> 20} MiB for a file. {_REMEDY}")


def check_unpacked(size: int) -> None:
    if size > UNPACKED_BYTES:
        raise HeliowatchError(f"unpacks to over the limit of {UNPACKED_BYTES >> 20} MiB. {_REMEDY}")


def check_shape(rows: int, columns: int, most_cells: int | None = None) -> None:
    most_cells = most_cells or CELLS
    if columns > COLUMNS:
        raise HeliowatchError(f"has {columns:,} columns; the limit is {COLUMNS:,}. {_REMEDY}")
    if rows * columns > most_cells:
        raise HeliowatchError(
            f"has {rows:,} rows of {columns:,} cells; the limit is {most_cells:,} cells. {_REMEDY}"
        )
