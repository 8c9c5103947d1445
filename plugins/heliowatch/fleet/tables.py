"""Read a table of plants or inverters, as an asset register or a spreadsheet exports it."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from heliowatch.domain.site import Inverter
from heliowatch.fleet.plants import Plant
from heliowatch.util.encoding import decode
from heliowatch.util.errors import HeliowatchError

_NAMING = ("id", "name", "previous_ids")
_NESTED = ("inverters", "sources", "components", "tariffs", "budget", "contract")
PLANT_KEYS = tuple(k for k in Plant.model_fields if k not in (*_NAMING, *_NESTED))
INVERTER_KEYS = tuple(k for k in Inverter.model_fields if k not in (*_NAMING, "tracker"))
SOURCE_KEYS = ("path", "api", "conn_id", "site")
_OF_BOTH = [f"{owner}_{key}" for owner in ("plant", "inverter") for key in _NAMING[1:]]
COMPONENT_KEYS = {"component": "id", "component_kind": "kind", "component_strings": "strings"}
_RARE = [*_OF_BOTH, *COMPONENT_KEYS]
COLUMNS = ("plant", "inverter", *PLANT_KEYS, *INVERTER_KEYS, *SOURCE_KEYS, *_RARE)
_NUMBERS = ("latitude", "longitude", "tariff", "dc_kw", "ac_kw", "tilt", "azimuth", "gamma_pdc")
_ALIASES = {"plant_id": "plant", "inverter_id": "inverter", "device": "inverter"}
_ALIASES |= {"lat": "latitude", "lon": "longitude", "lng": "longitude", "time_zone": "timezone"}
_HEAD_ROWS = 20

Rows = list[tuple[int, list[str]]]


def read_table(
    path: Path, headers: Mapping[str, str | None]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its filled cells under the names of `COLUMNS`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise HeliowatchError(f"{path}: cannot be opened: {error.strerror}.") from None
    names = _ALIASES | {name: name for name in COLUMNS}
    names = {header: name for header, name in names.items() if name not in headers}
    names |= {_plain(header): name for name, header in headers.items() if header}
    for separator, rows in _readings(path, data):
        for place, (line, cells) in enumerate(rows[:_HEAD_ROWS]):
            if "plant" in (names.get(_plain(cell)) for cell in cells) and len(cells) > 1:
                columns = _columns(f"{path}, line {line}", cells, names, headers)
                return _records(path, rows[place + 1 :], columns, len(cells), separator)
    raise HeliowatchError(
        f"{path}: has no column {headers.get('plant') or 'plant'!r}. Name the one with the plants' "
        "ids in the table's `columns: {plant: ...}`."
    )


def naming(row: Mapping[str, str], owner: str) -> dict[str, Any]:
    """The `name` and `previous_ids` that a row gives its plant or its inverter."""
    found: dict[str, Any] = {}
    if name := row.get(f"{owner}_name"):
        found["name"] = " ".join(name.split())
    if ids := row.get(f"{owner}_previous_ids"):
        found["previous_ids"] = [one.strip() for one in ids.split("|") if one.strip()]
    return found


def _readings(path: Path, data: bytes) -> Iterator[tuple[str, Rows]]:
    """A workbook's sheets, or the text under each separator."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
            grids = [sheet.to_python(skip_empty_area=False) for sheet in sheets if sheet.height]
        except CalamineError as error:
            raise HeliowatchError(f"{path}: is a damaged workbook ({error}).") from None
        for grid in grids:
            yield "", [(line, [*map(_cell_text, row)]) for line, row in enumerate(grid, 1)]
        return
    text = decode(data)[0].replace("\u00a0", " ")
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield separator, [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise HeliowatchError(f"{path}, line {reader.line_num}: {error}.") from None


def _columns(
    where: str, cells: list[str], names: Mapping[str, str], headers: Mapping[str, str | None]
) -> dict[int, str]:
    """A register has many other columns, so only a near miss of a missing one is refused."""
    columns = {n: names[_plain(cell)] for n, cell in enumerate(cells) if _plain(cell) in names}
    found = [*columns.values()]
    for name in found:
        if found.count(name) > 1:
            raise HeliowatchError(
                f"{where}: has two columns for {name!r}. Choose one in `columns`."
            )
    for name, header in headers.items():
        if header and name not in found:
            raise HeliowatchError(f"{where}: has no column {header!r}, which `columns` names.")
    absent = [name for name in COLUMNS if name not in (*found, *headers, *_RARE, "tags")]
    for cell in (cell for n, cell in enumerate(cells) if n not in columns):
        for near in difflib.get_close_matches(_plain(cell), absent, n=1, cutoff=0.85):
            raise HeliowatchError(
                f"{where}: is {cell!r} the column {near!r}? Say so with `columns: "
                f"{{{near}: {cell}}}`, or with null that it is not."
            )
    return columns


def _records(
    path: Path, rows: Rows, columns: Mapping[int, str], width: int, separator: str
) -> Iterator[tuple[int, dict[str, str]]]:
    numbers = [cell for _, row in rows for n, cell in enumerate(row) if columns.get(n) in _NUMBERS]
    # Between commas, a lone "1,234" may as well be a thousand.
    decimal_comma = any(
        "," in cell
        and (separator == ";" or not re.fullmatch(r"\s*-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*", cell))
        for cell in numbers
    )
    for line, cells in rows:
        if not any(cell.strip() for cell in cells) or cells[0].startswith("#"):
            continue
        if any(cell.strip() for cell in cells[width:]):
            raise HeliowatchError(
                f"{path}, line {line}: has more cells than the header. Put a value that holds "
                f"{separator!r} in quotes."
            )
        record: dict[str, str] = {}
        for place, name in columns.items():
            cell = unicodedata.normalize("NFC", "".join(cells[place : place + 1]).strip())
            if name in _NUMBERS and decimal_comma:
                if "." in cell:
                    raise HeliowatchError(
                        f"{path}, line {line}: {name} {cell!r} has a point, while other numbers "
                        "have a decimal comma. Write all alike, with no thousands separator."
                    )
                cell = cell.replace(",", ".")
            record |= {name: cell.replace("−", "-") if name in _NUMBERS else cell} if cell else {}
        if "plant" not in record:
            raise HeliowatchError(f"{path}, line {line}: names no plant. Fill it in on every row.")
        yield line, record


def _plain(header: str) -> str:
    return re.sub(r"[\W_]+", "_", header.lower()).strip("_")


def _cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
