"""Open the sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile

from heliowatch.ingest import limits
from heliowatch.ingest.formats.table import Grid, Table
from heliowatch.util.errors import HeliowatchError


def check_sheets(archive: zipfile.ZipFile) -> None:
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


def open_workbook(data: bytes, name: str) -> list[Table]:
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
