"""Limit what a file may hold, so that it is refused before it can fill the memory."""

from dataclasses import dataclass

from heliowatch.util.errors import HeliowatchError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 1024 * 2**20
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
COLUMNS = 10_000
DEVICES = 10_000
HEADER_CHARACTERS = 1_000_000
CELLS = 200_000_000
SHEET_CELLS = 50_000_000
"""Of formats that are read cell by cell: workbooks, JSON, XML and HTML."""

# What even the smallest file may hold: so much is read in seconds.
_LEAST_BYTES = 64 * 2**20
_LEAST_ROWS = 1_000_000
_LEAST_CELLS = 5_000_000
_LEAST_MEMBERS = 300
REMEDY = "Export a shorter period or fewer devices per file."


@dataclass
class Budget:
    """What one file may expand to, over all its members and sheets.

    Measurements compress to about a tenth, so the limits grow with the size of the file itself.
    """

    size: int
    _bytes: int = 0
    _rows: int = 0
    _cells: int = 0
    _members: int = 0

    @property
    def most_bytes(self) -> int:
        return min(UNPACKED_BYTES, max(_LEAST_BYTES, 100 * self.size))

    @property
    def most_cells(self) -> int:
        return max(_LEAST_CELLS, 20 * self.size)

    def add_bytes(self, count: int) -> None:
        self._bytes += count
        self._check(self._bytes, self.most_bytes, "unpacks to", f"{self.most_bytes >> 20} MiB")

    def add_members(self, count: int) -> None:
        self._members += count
        most = min(ARCHIVE_MEMBERS, max(_LEAST_MEMBERS, self.size // 100))
        self._check(self._members, most, "holds", f"{most:,} files or sheets")

    def add_table(self, rows: int, columns: int) -> None:
        check_shape(0, columns)
        self._rows += rows
        most = max(_LEAST_ROWS, 2 * self.size)
        self._check(self._rows, most, "has", f"{most:,} rows")
        self.add_cells(rows * columns)

    def add_cells(self, count: int) -> None:
        self._cells += count
        self._check(self._cells, self.most_cells, "has", f"{self.most_cells:,} cells")

    @staticmethod
    def _check(used: int, most: int, verb: str, limit: str) -> None:
        if used > most:
            raise HeliowatchError(
                f"{verb} more than the limit of {limit} for a file of its size. {REMEDY}"
            )


def check_size(size: int) -> None:
    if size > FILE_BYTES:
        raise HeliowatchError(f"is over the limit of {FILE_BYTES >> 20} MiB for a file. {REMEDY}")


def check_shape(rows: int, columns: int, most_cells: int | None = None) -> None:
    most_cells = most_cells or CELLS
    if columns > COLUMNS:
        raise HeliowatchError(f"has {columns:,} columns; the limit is {COLUMNS:,}. {REMEDY}")
    if rows * columns > most_cells:
        raise HeliowatchError(
            f"has {rows:,} rows of {columns:,} cells; the limit is {most_cells:,} cells. {REMEDY}"
        )


def check_spread(rows: int, columns: int, values: int) -> None:
    """For so many values that are laid out as a table, which may be mostly empty."""
    check_shape(rows, columns, min(CELLS, max(_LEAST_CELLS, 20 * values)))


def check_header(rows: list[list[str]]) -> None:
    if sum(len(cell) for row in rows for cell in row) > HEADER_CHARACTERS:
        raise HeliowatchError(
            f"has headers of more than the limit of {HEADER_CHARACTERS:,} characters. {REMEDY}"
        )


def check_devices(count: int) -> None:
    if count > DEVICES:
        raise HeliowatchError(
            f"names {count:,} devices; the limit is {DEVICES:,}. If that is the wrong column, "
            "name the right one in `columns: {device: ...}`."
        )
